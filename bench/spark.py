"""Runs one Spark job several times in a session, and prints what the first run and the last took. It needs Linux."""

import json
import os
import sys
import threading
import time

began = time.monotonic()
job = json.loads(sys.argv[1])
os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, PYTHONPATH=job.get("site", ""))
sys.path.append(job.get("site", ""))
TICKS = os.sysconf("SC_CLK_TCK")
PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")


def status(pid):
    with open(f"/proc/{pid}/stat") as file:
        return file.read().rsplit(") ", 1)[1].split()


def descendants():
    """The status of the JVM and of all that it has started."""
    by_pid = {}
    for pid in filter(str.isdigit, os.listdir("/proc")):
        try:
            by_pid[pid] = status(pid)
        except OSError:
            pass
    family = [str(os.getpid())]
    for parent in family:
        family += [pid for pid, fields in by_pid.items() if fields[1] == parent]
    return [by_pid[pid] for pid in family[1:]]


def cpu_seconds(statuses):
    return sum(int(ticks) for fields in statuses for ticks in fields[11:15]) / TICKS


def totals():
    node = [status(job["node_pid"])] if job.get("node_pid") else []
    return {"seconds": time.monotonic(), "cpuSeconds": cpu_seconds(descendants()), "nodeSeconds": cpu_seconds(node)}


peak_bytes = 0


def watch_memory():
    global peak_bytes
    while True:
        peak_bytes = max(peak_bytes, PAGE_BYTES * sum(int(fields[21]) for fields in descendants()))
        time.sleep(0.5)


def run_once(spark):
    if job["verb"] == "read":
        table = spark.read.format(job["format"]).options(**job["options"]).load()
        table.write.mode("overwrite").parquet(job["path"])
    else:
        spark.read.parquet(job["path"]).write.format(job["format"]).options(**job["options"]).mode("append").save()


def main():
    global peak_bytes
    before = {**totals(), "seconds": began}
    threading.Thread(target=watch_memory, daemon=True).start()
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master(f"local[{len(os.sched_getaffinity(0))}]")
    spark = builder.config(map=job["settings"]).getOrCreate()
    if job["format"] == "ringferry":
        from ringferry import CassandraDataSource

        spark.dataSource.register(CassandraDataSource)
    results = []
    for _ in range(job["runs"]):
        run_once(spark)
        after = totals()
        results.append({"peakMb": peak_bytes / 1e6, **{name: after[name] - before[name] for name in after}})
        before = after
        peak_bytes = 0
    print(json.dumps({"cold": results[0], "warm": results[-1]}))


main()
