-- What the sink remembers besides readings: the nodes that it has heard, the
-- state of its alerts, and the notices that it has yet to deliver. A memo names
-- a reading only by its seq, so it holds when that reading's time is corrected.
CREATE TABLE memos (
	topic   TEXT NOT NULL,
	name    TEXT NOT NULL,
	content TEXT NOT NULL, -- JSON
	PRIMARY KEY (topic, name)
) STRICT;
