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
    max_bytes: int = MAX_MESSAGE_BYTES,
) -> Ending:
    """Encode an outcome. A `result`, which is JSON, over `max_bytes` is packed into parts; that is slow."""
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
    if len(result) < max_bytes and len(whole := encode_with(summary, result)) <= max_bytes:
        return Ending(summary, whole)
    packed, size = gzip.compress(result, compresslevel=1), min(_PART_BYTES, (max_bytes - 2**11) // 4 * 3)
    pieces = (packed[start : start + size] for start in range(0, len(packed), size))
    parts = [
        ResultPart(job_id=job_id, part=number, data=base64.b64encode(piece).decode()).encode()
        for number, piece in enumerate(pieces)
    ]
    summary = summary.model_copy(update={"result_parts": len(parts)})
    return Ending(summary, summary.encode(), parts)
