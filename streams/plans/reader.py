"""Reads how plans and their orders stand. An ended plan can be read for a week."""

import asyncio
import datetime as dt
import time

from schemas.messages.plan_view import OrderView, PlanSummary, PlanView
from streams.bus.connection import Bus
from streams.plans.ledger import Ledger
from streams.plans.state import PlanState
from streams.plans.store import PlanStore
from streams.plans.view import summarize, view_order, view_plan


async def read_plans(bus: Bus) -> list[PlanSummary]:
    """The plans under way, newest first."""
    states = [await _read_state(bus, plan_id) for plan_id in await PlanStore(bus).due(float("inf"))]
    summaries = [summarize(state) for state in states if state and not state.ended]
    return sorted(summaries, key=lambda each: each.dispatched_at, reverse=True)


async def read_plan(bus: Bus, plan_id: str, zone: dt.tzinfo = dt.UTC) -> PlanView | None:
    """The whole day. `zone` is the map's."""
    state = await _read_state(bus, plan_id)
    return await asyncio.to_thread(view_plan, Ledger(state, time.time, zone)) if state else None


async def read_order(bus: Bus, plan_id: str, order_id: str) -> OrderView | None:
    """None if the plan or the order is unknown."""
    state = await _read_state(bus, plan_id)
    return await asyncio.to_thread(view_order, state, order_id) if state else None


async def _read_state(bus: Bus, plan_id: str) -> PlanState | None:
    text = (await PlanStore(bus).load(plan_id)).state
    return await asyncio.to_thread(PlanState.model_validate_json, text) if text else None
