"""The limits that users can meet, read from the constants that enforce them."""

from fleetwire.gateway import bodies, hub, server
from fleetwire.gateway.access import guard
from fleetwire.gateway.osrm import options
from graphstore.locating import areas
from schemas import limits
from schemas.feeds import parsed
from schemas.feeds.events import drafts
from schemas.messages import incoming, periods, plans
from schemas.problems import days, matrix, restock, vrp_rules, vrp_values, weekdays
from schemas.tables import text

LIMITS: dict[str, dict[str, float]] = {
    "Messages": {
        "Bytes in a message or a request body": limits.MAX_MESSAGE_BYTES,
        "Levels of nesting in JSON": limits.MAX_NESTING,
        "Values in JSON, except a job or a plan command": incoming.MAX_VALUES,
        "Values in a plan command": plans.PlanCommand.max_values,
        "Visits in a dispatched plan": plans.MAX_VISITS,
        "Objects and arrays in JSON": incoming.MAX_CONTAINERS,
        "Characters in an id": limits.MAX_ID_CHARS,
        "Characters in a description": limits.MAX_TEXT_CHARS,
        "Stops in a trip": limits.MAX_TRIP_STOPS,
        "Seconds of service at a stop": limits.MAX_SERVICE_S,
        "Metres from a stop to a road": limits.MAX_SNAP_DISTANCE_M,
        "Nodes or points in a road event": limits.MAX_LOCATION_POINTS,
        "Periods in a road event": periods.MAX_PERIODS,
        "Times that a line may cross an area's outline, on average": areas.MAX_WINDINGS,
        "Work to place an area, in plain areas over the whole map": areas.MAX_MAP_PASSES,
        "Cost of a road event": limits.MAX_COST,
    },
    "Jobs": {
        "Seconds of `time_limit_s`": limits.MAX_TIME_LIMIT_S,
        "`matrix`: points on a side": limits.MAX_MATRIX_POINTS,
        "`matrix`: cells, over all intervals": matrix.MAX_CELLS,
        "`vrp`: orders": limits.MAX_ORDERS,
        "`vrp`: vehicles": limits.MAX_VEHICLES,
        "`vrp`: capacity dimensions": vrp_values.MAX_DIMENSIONS,
        "`vrp`: windows of an order": vrp_values.MAX_WINDOWS,
        "`vrp`: breaks of a vehicle": vrp_rules.MAX_BREAKS,
        "`days`: customers": days.MAX_CUSTOMERS,
        "`days`: days": weekdays.MAX_DAYS,
        "`restock`: warehouses and stores": restock.MAX_SITES,
        "`restock`: trucks": restock.MAX_TRUCKS,
        "`restock`: goods": restock.MAX_GOODS,
    },
    "Files": {
        "Bytes in a table or a problem file, unpacked": text.MAX_FILE_BYTES,
        "Bytes in a feed": limits.MAX_FEED_BYTES,
        "Elements in a feed, and at most one for every 7 bytes": parsed.MAX_FEED_ELEMENTS,
        "Periods in all of a feed's schedules": drafts.MAX_FEED_PERIODS,
    },
    "HTTP": {
        "Bytes in the URL and headers": server.MAX_HEAD_BYTES,
        "Bytes in a body sent with a vehicle's token": guard.MAX_VEHICLE_BODY_BYTES,
        "Bytes in all large bodies under way": guard.MAX_HELD_BYTES,
        "Seconds for a body to arrive": guard.BODY_TIMEOUT_S,
        "Messages in a batch": bodies.MAX_BATCH,
        "Coordinates in an OSRM route": options.MAX_ROUTE_COORDINATES,
        "Coordinates in an OSRM table": options.MAX_TABLE_COORDINATES,
        "Cells in an OSRM table": options.MAX_TABLE_CELLS,
        "Event streams of one vehicle; the oldest is closed": hub.MAX_STREAMS_PER_VEHICLE,
        "Bytes waiting for one event stream; it is then closed": hub.MAX_BACKLOG_BYTES,
    },
}
