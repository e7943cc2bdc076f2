"""Measuring p: from a repost log (`reposts`), or from typical retweet counts (`typical`)."""
