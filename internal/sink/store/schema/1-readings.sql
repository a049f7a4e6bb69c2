-- Times are milliseconds since 1970-01-01 UTC.

CREATE TABLE readings (
	seq       INTEGER PRIMARY KEY, -- order of arrival, never reused
	id        BLOB NOT NULL,
	time      INTEGER NOT NULL,
	node      TEXT NOT NULL,
	sensor    TEXT NOT NULL,
	fields    TEXT NOT NULL,       -- a JSON object, in the reading's own order
	lat       ANY,                 -- a float or NULL; a REAL column would turn -0 into 0
	lon       ANY,
	uncertain INTEGER NOT NULL,
	stored    INTEGER NOT NULL     -- when it arrived
) STRICT;

-- An id is a hash over the time, node and sensor, so this index holds each id
-- once. Leading with the time keeps a commit on a few pages however large the
-- table is; an index on the random id alone would dirty one page a reading.
CREATE UNIQUE INDEX readings_by_time ON readings (time, node, sensor, id);

-- The ids that do not cover their time, which may differ between two arrivals.
CREATE TABLE undated (id BLOB PRIMARY KEY) STRICT, WITHOUT ROWID;

-- What retention deleted, so that a late duplicate is still known as one.
CREATE TABLE deleted (
	time INTEGER NOT NULL,
	id   BLOB NOT NULL,
	at   INTEGER NOT NULL,
	PRIMARY KEY (time, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE totals (readings INTEGER NOT NULL, last_seq INTEGER NOT NULL, summarized_seq INTEGER NOT NULL) STRICT;
INSERT INTO totals VALUES (0, 0, 0);

CREATE TABLE cursors (
	output      TEXT PRIMARY KEY,
	destination TEXT NOT NULL,
	seq         INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- The tables below are derived from readings, up to totals.summarized_seq.

CREATE TABLE sources (
	node        TEXT NOT NULL,
	sensor      TEXT NOT NULL,
	latest_seq  INTEGER NOT NULL,
	latest_time INTEGER NOT NULL,
	PRIMARY KEY (node, sensor)
) STRICT, WITHOUT ROWID;

CREATE TABLE quantities (name TEXT PRIMARY KEY, count INTEGER NOT NULL) STRICT, WITHOUT ROWID;

CREATE TABLE summaries (
	quantity TEXT NOT NULL,
	width    INTEGER NOT NULL,
	start    INTEGER NOT NULL,
	node     TEXT NOT NULL,
	sensor   TEXT NOT NULL,
	count    INTEGER NOT NULL,
	mean     REAL NOT NULL,
	min      REAL NOT NULL,
	max      REAL NOT NULL,
	PRIMARY KEY (quantity, width, start, node, sensor)
) STRICT, WITHOUT ROWID;
