"""The windowed job in Quix Streams. Arguments: BROKERS APP INPUT OUTPUT STATE."""

import sys
from datetime import timedelta

from quixstreams import Application
from quixstreams.dataframe.windows import Count, Sum

brokers, name, source, target, state = sys.argv[1:]

# Its default commit interval of 5 s stays: a shorter one would only slow it down.
app = Application(
    broker_address=brokers,
    consumer_group=name,
    auto_offset_reset="earliest",
    processing_guarantee="exactly-once",
    state_dir=state,
    loglevel="WARNING",
)

(
    app.dataframe(app.topic(source))[["key", "value"]]
    .group_by("key")
    .tumbling_window(timedelta(minutes=1), grace_ms=timedelta(hours=2))
    .agg(count=Count(), sum=Sum("value"))
    .final()
    .apply(lambda total, key, timestamp, headers: {"key": key, **total}, metadata=True)
    .to_topic(app.topic(target, key_serializer="str"))
)

app.run()
