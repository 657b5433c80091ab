"""Routes that need no key."""

from fastapi import APIRouter, HTTPException, Request

from ..errors import RETRY_SOON, documented
from ..schemas.jobs import Health, Readiness

router = APIRouter(tags=["Probes"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health(request: Request) -> Health:
    """The API process is alive."""
    return Health(status="alive", version=request.app.version)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def readiness(request: Request) -> Readiness:
    """Redis takes new jobs, and a worker has its kernels loaded."""
    store = request.app.state.context.store
    await store.capacity.check()
    workers = await store.warm_workers()
    if not workers:
        detail = "no worker is ready; at its first start, a worker compiles its kernels"
        raise HTTPException(503, detail, RETRY_SOON)
    return Readiness(status="ready", workers=workers)
