-- What the sink knows about its clock, as the JSON of a dating.Clock.
CREATE TABLE clock (
	revision INTEGER NOT NULL,
	uptime   INTEGER NOT NULL, -- when it was saved, in milliseconds since the machine started
	state    TEXT NOT NULL
) STRICT;
INSERT INTO clock VALUES (0, 0, '');

-- The readings that arrived under a clock which may yet be corrected: a dating.Tie each.
CREATE TABLE ties (
	seq      INTEGER PRIMARY KEY,
	revision INTEGER NOT NULL, -- of the clock, when the reading was last revised
	run      INTEGER NOT NULL,
	shift    INTEGER NOT NULL,
	doubt    INTEGER NOT NULL,
	basis    INTEGER NOT NULL
) STRICT;
CREATE INDEX ties_by_revision ON ties (revision);

-- The readings whose time or mark has changed since they arrived, in the order of their last change.
CREATE TABLE corrections (number INTEGER PRIMARY KEY AUTOINCREMENT, seq INTEGER NOT NULL UNIQUE) STRICT;

-- The spans of the widest summary that a corrected time has left or entered.
CREATE TABLE stale_summaries (start INTEGER PRIMARY KEY) STRICT;

CREATE TRIGGER forget_clock_of_reading AFTER DELETE ON readings BEGIN
	DELETE FROM ties WHERE seq = old.seq;
	DELETE FROM corrections WHERE seq = old.seq;
END;
