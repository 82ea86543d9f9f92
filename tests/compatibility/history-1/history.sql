BEGIN TRANSACTION;
CREATE TABLE events (
	number INTEGER NOT NULL,
	fleet TEXT NOT NULL,
	event_id TEXT NOT NULL,
	time DATETIME NOT NULL,
	kind TEXT NOT NULL,
	source TEXT,
	plan_id TEXT,
	order_id TEXT,
	vehicle_id TEXT,
	to_vehicle_id TEXT,
	trip_id TEXT,
	stop_id TEXT,
	stop_kind TEXT,
	reason TEXT,
	corrects TEXT,
	sequence BIGINT,
	attempt INTEGER,
	ready DATETIME,
	due DATETIME,
	eta DATETIME,
	arrived_at DATETIME,
	service_s DOUBLE,
	driven_m DOUBLE,
	driven_s DOUBLE,
	PRIMARY KEY (number)
);
INSERT INTO "events" VALUES(1,'fleet','day-2','2026-03-03 08:00:00.000000','planned','planner','day','a','van',NULL,'day:1','a','delivery',NULL,NULL,2,1,NULL,'2026-03-03 08:30:00.000000','2026-03-03 08:10:00.000000',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,'fleet','day-3','2026-03-03 08:00:00.000000','planned','planner','day','b','van',NULL,'day:1','b','delivery',NULL,NULL,3,1,NULL,'2026-03-03 08:30:00.000000','2026-03-03 08:20:00.000000',NULL,NULL,NULL,NULL);
INSERT INTO "events" VALUES(3,'fleet','day-4','2026-03-03 08:12:00.000000','arrived','gps','day','a','van',NULL,'day:1','a','delivery',NULL,NULL,4,1,NULL,NULL,NULL,NULL,NULL,1200.0,NULL);
INSERT INTO "events" VALUES(4,'fleet','day-5','2026-03-03 08:15:00.000000','delivered','driver','day','a','van',NULL,'day:1','a','delivery',NULL,NULL,5,1,NULL,'2026-03-03 08:30:00.000000',NULL,'2026-03-03 08:12:00.000000',NULL,NULL,NULL);
CREATE TABLE history_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT history_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "history_version" VALUES('1');
CREATE TABLE orders (
	fleet TEXT NOT NULL,
	plan_id TEXT NOT NULL,
	order_id TEXT NOT NULL,
	status TEXT NOT NULL,
	vehicle_id TEXT,
	reason TEXT,
	attempts INTEGER NOT NULL,
	ready DATETIME,
	due DATETIME,
	planned_at DATETIME,
	arrived_at DATETIME,
	ended_at DATETIME,
	late_s DOUBLE,
	plan_error_s DOUBLE,
	eta_error_s DOUBLE,
	planned_service_s DOUBLE,
	service_s DOUBLE,
	PRIMARY KEY (fleet, plan_id, order_id)
);
INSERT INTO "orders" VALUES('fleet','day','a','delivered','van',NULL,1,NULL,'2026-03-03 08:30:00.000000','2026-03-03 08:10:00.000000','2026-03-03 08:12:00.000000','2026-03-03 08:15:00.000000',0.0,120.0,NULL,NULL,180.0);
INSERT INTO "orders" VALUES('fleet','day','b','open','van',NULL,0,NULL,'2026-03-03 08:30:00.000000','2026-03-03 08:20:00.000000',NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE personal_details (
	fleet TEXT NOT NULL,
	event_id TEXT NOT NULL,
	time DATETIME NOT NULL,
	lat DOUBLE,
	lon DOUBLE,
	recipient TEXT,
	note TEXT,
	proof_url TEXT,
	details JSON,
	PRIMARY KEY (fleet, event_id)
);
INSERT INTO "personal_details" VALUES('fleet','day-2','2026-03-03 08:00:00.000000',NULL,NULL,NULL,NULL,NULL,'{"note": "Ring twice"}');
CREATE TABLE planned_routes (
	fleet TEXT NOT NULL,
	plan_id TEXT NOT NULL,
	vehicle_id TEXT NOT NULL,
	distance_m DOUBLE,
	driving_s DOUBLE,
	depart_at DATETIME,
	arrive_at DATETIME,
	PRIMARY KEY (fleet, plan_id, vehicle_id)
);
INSERT INTO "planned_routes" VALUES('fleet','day','van',3000.0,400.0,NULL,NULL);
CREATE TABLE plans (
	fleet TEXT NOT NULL,
	plan_id TEXT NOT NULL,
	day DATE NOT NULL,
	time_zone TEXT,
	dispatched_at DATETIME,
	ended_at DATETIME,
	PRIMARY KEY (fleet, plan_id)
);
INSERT INTO "plans" VALUES('fleet','day','2026-03-03','Europe/Lisbon','2026-03-03 08:00:00.000000',NULL);
CREATE TABLE reroutes (
	fleet TEXT NOT NULL,
	revision BIGINT NOT NULL,
	vehicle_id TEXT NOT NULL,
	time DATETIME NOT NULL,
	plan_id TEXT,
	trip_id TEXT,
	status TEXT,
	reason TEXT,
	detail TEXT,
	PRIMARY KEY (fleet, revision, vehicle_id)
);
CREATE INDEX plans_by_day ON plans (fleet, day, plan_id);
CREATE UNIQUE INDEX events_once ON events (fleet, event_id);
CREATE INDEX events_by_order ON events (fleet, plan_id, order_id);
CREATE INDEX personal_details_by_age ON personal_details (fleet, time);
CREATE INDEX orders_by_id ON orders (fleet, order_id, plan_id);
CREATE INDEX reroutes_by_plan ON reroutes (fleet, plan_id, vehicle_id);
COMMIT;
