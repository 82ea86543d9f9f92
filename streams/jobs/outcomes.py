"""A job's outcome as the exact bytes that are stored and published."""

import base64
import gzip
import hashlib
import time
from dataclasses import dataclass, field

from schemas.base import to_time
from schemas.limits import MAX_MESSAGE_BYTES, MAX_TEXT_CHARS
from schemas.messages.jobs import JobKind, Outcome, Result, ResultPart, encode_with

_PART_BYTES = 3 * 2**18  # 1 MiB as base64


@dataclass(frozen=True)
class Ending:
    """`message` is `summary` encoded, with the result in it unless that is in `parts`."""

    summary: Result
    message: bytes
    parts: list[bytes] = field(default_factory=list)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.message).hexdigest()


def end_job(
    job_id: str,
    kind: JobKind | None,
    status: Outcome,
    *,
    result: bytes | None = None,
    error: str | None = None,
    run_s: float | None = None,
) -> Ending:
    """`result` is JSON. Compressing a large one takes a while, and releases the GIL."""
    summary = Result(
        job_id=job_id,
        kind=kind,
        status=status,
        time=to_time(time.time()),
        error=error and error[:MAX_TEXT_CHARS].encode(errors="backslashreplace").decode(),
        run_s=run_s and round(run_s, 3),
    )
    if result is None:
        return Ending(summary, summary.encode())
    if len(result) < MAX_MESSAGE_BYTES and len(whole := encode_with(summary, result)) <= MAX_MESSAGE_BYTES:
        return Ending(summary, whole)
    packed = gzip.compress(result, compresslevel=1)
    pieces = (packed[start : start + _PART_BYTES] for start in range(0, len(packed), _PART_BYTES))
    parts = [
        ResultPart(job_id=job_id, part=number, data=base64.b64encode(piece).decode()).encode()
        for number, piece in enumerate(pieces)
    ]
    summary = summary.model_copy(update={"result_parts": len(parts)})
    return Ending(summary, summary.encode(), parts)
