package output

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

// Sorting by id keeps two sinks that hold the same readings from deadlocking.
const insertRows = `INSERT INTO %s (id, time, time_uncertain, node, sensor, fields, lat, lon)
SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::boolean[], $4::text[], $5::text[],
	$6::jsonb[], $7::float8[], $8::float8[]) AS fresh (id) %s
ORDER BY 1 ON CONFLICT DO NOTHING`

// Two sinks may date one reading differently, so a key of (id, time) does not keep it
// once. For such a table each id is looked up, by one sink at a time.
const (
	unlessPresent = `WHERE NOT EXISTS (SELECT FROM %s AS held WHERE held.id = fresh.id)`
	lockForLookUp = `SELECT pg_advisory_xact_lock(to_regclass($1)::oid::bigint)`
)

// rowFaults are the starts of the SQLSTATE codes that one row can cause: bad data, a
// broken constraint or a missing partition, a limit on size, and a trigger's exception.
var rowFaults = []string{"22", "23", "54", "P0"}

type postgres struct {
	conn    *pgx.Conn
	table   string // quoted
	cluster string
	looksUp bool // see unlessPresent
}

func newPostgres(c sinkconfig.Postgres) (*Output, error) {
	settings, err := pgx.ParseConfig(c.URL)
	if err != nil {
		return nil, err
	}
	if c.PasswordFile != "" {
		settings.Password, err = config.ReadPassword(c.PasswordFile)
		if err != nil {
			return nil, err
		}
	}
	// Left unsaid, the server takes our bytes to be in the database's own encoding.
	settings.RuntimeParams["client_encoding"] = "UTF8"
	// Behind a pooler such as PgBouncer each transaction may get another connection, so no
	// statement can stay prepared.
	settings.DefaultQueryExecMode = pgx.QueryExecModeExec
	database := cmp.Or(settings.Database, settings.User) // as the server chooses it
	table := pgx.Identifier(strings.Split(c.Table, ".")).Sanitize()
	o := newOutput("postgres", fmt.Sprintf("%s:%d/%s/%s", settings.Host, settings.Port, database, c.Table))
	o.connect = func(ctx context.Context, _ *store.Store) (connection, error) {
		conn, err := pgx.ConnectConfig(ctx, settings)
		if err != nil {
			return nil, err
		}
		p := &postgres{conn: conn, table: table}
		p.cluster, err = clusterID(ctx, conn)
		if err != nil {
			p.close()
			return nil, err
		}
		return p, nil
	}
	return o, nil
}

// deliver halves a batch that a row spoils, until the rest goes in or that row is first.
func (p *postgres) deliver(ctx context.Context, records []store.Record) (int, error) {
	for {
		err := p.insert(ctx, records)
		if err == nil {
			return len(records), nil
		}
		fault, _ := errors.AsType[*pgconn.PgError](err)
		if !hasCode(err, rowFaults...) {
			return 0, err
		}
		if len(records) == 1 {
			// The day counts, because a missing partition is a matter of time.
			day := records[0].Time.Format(time.DateOnly)
			return 0, &refusal{cause: err, kind: fault.Code + " " + fault.ConstraintName + " " + day}
		}
		records = records[:len(records)/2]
	}
}

// canWitness wants a reading that is no older. Otherwise a late one for last month's
// partition would get this month's passed, when their partition is merely not made yet.
// A reading that is dated far ahead counts as of its arrival.
func (p *postgres) canWitness(refused, other store.Record) bool {
	return !other.Time.Before(refused.Time) || !other.Time.Before(refused.Stored)
}

func (p *postgres) insert(ctx context.Context, records []store.Record) error {
	var (
		ids, nodes, sensors, fields []string
		times                       []time.Time
		uncertain                   []bool
		lats, lons                  []*float64
	)
	for _, r := range records {
		var lat, lon *float64
		if r.Position != nil {
			lat, lon = &r.Position.Lat, &r.Position.Lon
		}
		ids = append(ids, r.ID.String())
		times = append(times, r.Time)
		uncertain = append(uncertain, r.Uncertain)
		nodes = append(nodes, withoutNUL(r.Node))
		sensors = append(sensors, withoutNUL(r.Sensor))
		fields = append(fields, valuesObject(r.Values))
		lats = append(lats, lat)
		lons = append(lons, lon)
	}
	ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
	defer cancel()
	columns := []any{ids, times, uncertain, nodes, sensors, fields, lats, lons}
	if !p.looksUp {
		_, err := p.conn.Exec(ctx, fmt.Sprintf(insertRows, p.table, ""), columns...)
		return err
	}
	return pgx.BeginFunc(ctx, p.conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, lockForLookUp, p.table); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, fmt.Sprintf(insertRows, p.table, fmt.Sprintf(unlessPresent, p.table)), columns...)
		return err
	})
}

// withoutNUL replaces the one character that PostgreSQL cannot hold.
func withoutNUL(text string) string { return strings.ReplaceAll(text, "\x00", "\ufffd") }

func (p *postgres) close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_ = p.conn.Close(ctx)
}

// valuesObject returns the values as a JSON object that PostgreSQL can hold.
func valuesObject(values []sensing.Field) string {
	members := make([]jsonvalue.Member, len(values))
	for i, field := range values {
		if text, isText := field.Value.(string); isText {
			field.Value = withoutNUL(text)
		}
		members[i] = jsonvalue.Member{Name: withoutNUL(field.Name), Value: jsonvalue.Of(field.Value)}
	}
	return string(jsonvalue.Object(members))
}
