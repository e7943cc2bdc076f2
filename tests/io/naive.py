"""The builder's rules, stated with dicts and Python's integers."""

import numpy as np


def sort_key(label):
    try:
        if str(int(label)) == label:
            return 0, int(label), ""
    except ValueError:
        pass
    return 1, 0, label


class NaiveGraph:
    def __init__(self, rows, direction="flows", accounts=()):
        labels = {str(end) for row in rows for end in row[:2]} | set(map(str, accounts))
        self.labels = sorted(labels, key=sort_key)
        self.self_loops = self.duplicates = 0
        self.given = {}
        for a, b, *rest in rows:
            a, b = (str(b), str(a)) if direction == "follows" else (str(a), str(b))
            if a == b:
                self.self_loops += 1
                continue
            self.duplicates += (a, b) in self.given
            for arc in [(a, b), (b, a)] if direction == "undirected" else [(a, b)]:
                self.given.setdefault(arc, set()).add(float(np.float32(*rest)) if rest else None)

    @property
    def disputed(self):
        return sum(len(values) > 1 for values in self.given.values())

    def arcs(self, side):
        number = {label: i for i, label in enumerate(self.labels)}
        step = 1 if side == "followers" else -1
        arcs = [(arc[::step], max(values)) for arc, values in self.given.items()]
        return sorted(arcs, key=lambda arc: (number[arc[0][0]], number[arc[0][1]]))

    def most_followed(self):
        followers = dict.fromkeys(self.labels, 0)
        for tail, _ in self.given:
            followers[tail] += 1
        return [item for item in sorted(followers.items(), key=lambda i: -i[1]) if item[1]][:10]
