"""python peer.py pyfim|mlxtend FILE MIN_SUPPORT list|count|file [OUT]: see ../itemsets.ts."""
import json
import math
import sys
import time
import zlib

peer, path, support, mode = sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4]
with open(path) as lines:
    baskets = [line.split() for line in lines]

if peer == "pyfim":
    import fim

    def mine():
        least = math.ceil(support * len(baskets))
        return fim.fpgrowth(baskets, target="s", supp=-least, report="#" if mode == "count" else "a")

else:
    import pandas
    from mlxtend.frequent_patterns import fpgrowth
    from mlxtend.preprocessing import TransactionEncoder

    # The one-hot table is made off the clock, of the frequent items alone: that of all retail's would take 1.5 GB.
    counts = pandas.Series([item for basket in baskets for item in set(basket)]).value_counts()
    frequent = set(counts[counts >= support * len(baskets)].index)
    kept = [[item for item in basket if item in frequent] for basket in baskets]
    encoder = TransactionEncoder().fit(kept)
    table = pandas.DataFrame(encoder.transform(kept), columns=encoder.columns_)

    def mine():
        return fpgrowth(table, min_support=support, use_colnames=True)


if mode == "file":
    with open(sys.argv[5], "w") as out:
        for items, count in mine():
            out.write(json.dumps({"items": sorted(items), "count": count, "support": count / len(baskets)}) + "\n")
    sys.exit()

for _ in range(3 if peer == "pyfim" else 0):
    mine()
wall, cpu = time.perf_counter(), time.process_time()
found = mine()
seconds, cpu_seconds = time.perf_counter() - wall, time.process_time() - cpu

if mode == "count":
    result = sum(int(itemsets) for (_, count), itemsets in found.items() if count < len(baskets))
else:
    if peer == "mlxtend":
        found = zip(found.itemsets, (round(share * len(baskets)) for share in found.support))
    result = sum(
        zlib.crc32(f"{' '.join(sorted(items))}:{count}".encode()) for items, count in found if count < len(baskets)
    )
print(json.dumps({"seconds": seconds, "cpuSeconds": cpu_seconds, "result": result}))
