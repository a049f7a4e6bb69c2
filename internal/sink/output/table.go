package output

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// inspectEvery is how often an idle output checks its server and its table.
const inspectEvery = 5 * time.Second

const createTable = `CREATE TABLE IF NOT EXISTS %[1]s (
	id text PRIMARY KEY, time timestamptz NOT NULL, time_uncertain boolean NOT NULL,
	node text NOT NULL, sensor text NOT NULL, fields jsonb NOT NULL, lat double precision, lon double precision);
CREATE INDEX ON %[1]s (time)`

// describeTable gives the table's object id, or 0, and whether an id must and can be
// looked up before it is inserted: there is an index that starts with it, but none
// that keeps it unique on its own.
const describeTable = `SELECT coalesce(t.oid::bigint, 0), coalesce((
		SELECT NOT bool_or(indisunique AND indnkeyatts = 1) AND has_column_privilege(t.oid, 'id', 'SELECT')
		FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
		WHERE indrelid = t.oid AND attname = 'id'), false)
	FROM (SELECT to_regclass($1)::oid AS oid) t`

// clusterID returns what tells this server's data from that of one set up anew, where
// object ids start over. It is "" if the server does not say.
func clusterID(ctx context.Context, conn *pgx.Conn) (id string, err error) {
	var permitted bool
	err = conn.QueryRow(ctx,
		`SELECT coalesce(has_function_privilege(to_regprocedure('pg_control_system()'), 'EXECUTE'), false)`).Scan(&permitted)
	if err == nil && permitted {
		err = conn.QueryRow(ctx, `SELECT system_identifier::text FROM pg_control_system()`).Scan(&id)
	}
	return id, err
}

// tend makes the table if it is absent. A user that may only insert is otherwise never
// asked to create.
func (p *postgres) tend(ctx context.Context) (finding, error) {
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()
	var oid int64
	if err := p.conn.QueryRow(ctx, describeTable, p.table).Scan(&oid, &p.looksUp); err != nil {
		return finding{}, err
	}
	if oid != 0 {
		return finding{identity: fmt.Sprintf("%s/%d", p.cluster, oid), next: time.Now().Add(inspectEvery)}, nil
	}
	found := finding{missing: true}
	if _, err := p.conn.Exec(ctx, fmt.Sprintf(createTable, p.table)); err != nil {
		return found, fmt.Errorf("the table %s is missing, and cannot be made: %w", p.table, err)
	}
	err := p.conn.QueryRow(ctx, describeTable, p.table).Scan(&oid, &p.looksUp)
	if err == nil {
		found.identity = fmt.Sprintf("%s/%d", p.cluster, oid)
		found.next = time.Now().Add(inspectEvery)
	}
	return found, err
}
