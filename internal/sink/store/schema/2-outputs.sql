-- What tells an output's table from a later one of the same name; '' if unknown.
ALTER TABLE cursors ADD COLUMN identity TEXT NOT NULL DEFAULT '';

-- How many readings the other side would not take, and the last of them with its cause.
ALTER TABLE cursors ADD COLUMN skipped INTEGER NOT NULL DEFAULT 0;
ALTER TABLE cursors ADD COLUMN last_skipped TEXT NOT NULL DEFAULT '';
