"""Reading distributed traces and replaying them. The traces are synthetic."""

import atexit
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Workload

SPANS = 100_000  # at ten times the size, a million
_EPOCH_US = 1_700_000_000 * 10**6
# A span's parent (its number from 1 in the trace, or 0), its operation, and its times in µs.
Span = tuple[int, int, int, int]
Shape = Callable[[list[int]], list[Span]]


def _usual(times: list[int]) -> list[Span]:
    """Three stages in turn, each of four parallel calls with a client and a server span."""
    spans, now = [(0, 0, 0, 0)], 5
    for stage in range(3):
        lengths = times[4 * stage : 4 * stage + 4]
        for number, length in enumerate(lengths, 4 * stage + 1):
            spans.append((1, number, now, now + length + 200))
            spans.append((len(spans), 100 + number, now + 100, now + length + 100))
        now += max(lengths) + 250
    return [(0, 0, 0, now), *spans[1:]]


def _wide(times: list[int]) -> list[Span]:
    """Siblings of a hundred operations, half of them in parallel and the rest in turn."""
    spans = [(1, 1 + n % 50, n, 10_000 + length) for n, length in enumerate(times[::2])]
    now = max(span[3] for span in spans)
    for n, length in enumerate(times[1::2]):
        spans.append((1, 51 + n % 50, now + 5, now := now + 5 + length))
    return [(0, 0, 0, now + 5), *spans]


def _deep(times: list[int]) -> list[Span]:
    end = 10 * len(times) + times[0]
    return [(n, n % 50, 5 * n, end - 5 * n) for n in range(len(times))]


# For each format, the texts that open it, open a trace, make a span, close and part traces, end it.
_PROCESSES = ",".join(f'"p{n}":{{"serviceName":"service-{n}"}}' for n in range(7))
_FORMATS = {
    "Jaeger": (
        '{"data":[',
        '{"spans":[',
        '{{"traceID":"{trace:032x}","spanID":"{span:016x}","operationName":"call-{name}",'
        '"references":[{{"refType":"CHILD_OF","traceID":"{trace:032x}","spanID":"{parent:016x}"}}],'
        '"startTime":{start},"duration":{length},"processID":"p{service}",'
        '"tags":[{{"key":"component","type":"string","value":"grpc"}}]}}',
        f'],"processes":{{{_PROCESSES}}}}}',
        ",",
        "]}",
    ),
    "OTLP": (
        "",
        '{"resourceSpans":[{"scopeSpans":[{"spans":[',
        '{{"traceId":"{trace:032x}","spanId":"{span:016x}","parentSpanId":"{parent:016x}",'
        '"name":"call-{name}","kind":1,"startTimeUnixNano":"{start}000",'
        '"endTimeUnixNano":"{end}000","status":{{}}}}',
        "]}]}]}",
        "\n",
        "\n",
    ),
    "Zipkin": (
        "[",
        "[",
        '{{"traceId":"{trace:032x}","id":"{span:016x}","parentId":"{parent:016x}",'
        '"name":"call-{name}","timestamp":{start},"duration":{length},'
        '"localEndpoint":{{"serviceName":"service-{service}"}}}}',
        "]",
        ",",
        "]",
    ),
    "CSV": (
        "trace_id,span_id,parent_id,service,name,start,end\n",
        "",
        "{trace:032x},{span:016x},{parent:016x},service-{service},call-{name},{start}000,{end}000",
        "",
        "\n",
        "\n",
    ),
}


def _traces(form: str, shape: Shape, size: int, count: int) -> Iterator[str]:
    import numpy as np

    rng = np.random.default_rng(0)
    _, opening, span, close, between, _ = _FORMATS[form]
    for trace in range(1, count + 1):
        origin, first = _EPOCH_US + 10**6 * trace, 2**40 + trace * 2**20
        texts = (
            span.format(
                trace=trace,
                span=first + number,
                parent=parent and first + parent,
                name=name,
                service=name % 7,
                start=origin + start,
                end=origin + end,
                length=end - start,
            )
            for number, (parent, name, start, end) in enumerate(
                shape(rng.lognormal(9, 0.5, size).astype(int).tolist()), 1
            )
        )
        yield between * (trace > 1) + opening + ("\n" if form == "CSV" else ",").join(texts) + close


def _replay(
    form: str, shape: Shape, size: int, cached: bool, scale: int, **load: object
) -> Callable[[], float]:
    from resamp.models import traces
    from resamp.models.job import Job
    from resamp.models.traces import source
    from resamp.spec.schema import Spec

    with tempfile.NamedTemporaryFile("w", delete=False) as file:
        atexit.register(Path(file.name).unlink)
        file.write(_FORMATS[form][0])
        file.writelines(_traces(form, shape, size, scale * SPANS // size))
        file.write(_FORMATS[form][-1])
    changes = [{"operation": "call-1*", "scale": 0.5}]
    job = Job(Spec.model_validate({"traces": {"file": file.name, "changes": changes, **load}}), {})

    def run() -> float:
        if cached:
            traces.check(job)
        else:
            job.kept.clear()
            source._recent.clear()
            job.data_sha256.clear()
            traces.estimate(job)
        return scale * SPANS

    if cached:
        run()
    return run


WORKLOADS = [
    *(
        Workload(
            f"Read and replay {form} traces",
            partial(_replay, form, _usual, 25, False),
        )
        for form in _FORMATS
    ),
    Workload(
        "Predict more traffic through two pools",
        partial(_replay, "CSV", _usual, 25, False, pools={"service-[12]": 4}, traffic=20),
    ),
    Workload("Replay one more variant", partial(_replay, "CSV", _usual, 25, True)),
    Workload("Traces of 10,000 siblings", partial(_replay, "OTLP", _wide, 10_000, False)),
    Workload("Traces 10,000 deep", partial(_replay, "OTLP", _deep, 10_000, False)),
]
