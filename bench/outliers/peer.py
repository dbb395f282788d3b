"""peer.py WORK CSV [TREES DEPTH]: does the work with scikit-learn or River, and prints its time and its ROC AUC.

Reading the file is off the clock, and so are three warm-ups on a tenth of the rows. library.js is the same for Thalweg.
"""
import json
import sys
import time

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score


def isolation_forest(rows):
    from sklearn.ensemble import IsolationForest

    forest = IsolationForest(n_estimators=100, max_samples=256, contamination=0.1, n_jobs=1, random_state=1)
    scores = -forest.fit(rows).score_samples(rows)
    return lambda: scores


def unsupervised_forest(rows):
    from sklearn.ensemble import RandomForestClassifier

    random = np.random.default_rng(1)
    real = rows[random.random(len(rows)) < 0.1]
    forest = RandomForestClassifier(n_estimators=10, max_depth=15, n_jobs=1, random_state=1)
    forest.fit(np.vstack([real, random.permuted(real, axis=0)]), np.repeat([0, 1], len(real)))
    return lambda: forest.predict_proba(rows)[:, 1]


def half_space_trees(rows):
    from river.anomaly import HalfSpaceTrees

    limits = {name: (min(row[name] for row in rows[:250]), max(row[name] for row in rows[:250])) for name in rows[0]}
    trees = HalfSpaceTrees(n_trees=int(sys.argv[3]), height=int(sys.argv[4]), window_size=250, limits=limits, seed=1)
    scores = []
    for row in rows:
        scores.append(trees.score_one(row))
        trees.learn_one(row)
    return lambda: scores


work = globals()[sys.argv[1].replace("-", "_")]
table = pd.read_csv(sys.argv[2])
outliers = ~table.pop("label").astype(str).isin(["0", "normal", "normal."])
for name in table.select_dtypes(exclude="number"):
    table[name] = table[name].astype("category").cat.codes
rows = table.to_dict("records") if work is half_space_trees else np.ascontiguousarray(table.to_numpy(np.float32))

for part in range(3):
    work(rows[part::10])
began, spent = time.perf_counter(), time.process_time()
scores = work(rows)
clock = {"seconds": time.perf_counter() - began, "cpuSeconds": time.process_time() - spent}
print(json.dumps({**clock, "rocAuc": roc_auc_score(outliers[250:], scores()[250:])}))
