package output

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

const createTable = `CREATE TABLE IF NOT EXISTS %[1]s (
	id text PRIMARY KEY, time timestamptz NOT NULL, time_uncertain boolean NOT NULL,
	node text NOT NULL, sensor text NOT NULL, fields jsonb NOT NULL, lat double precision, lon double precision);
CREATE INDEX ON %[1]s (time)`

// Sorting by id keeps two sinks that hold the same readings from deadlocking.
const insertRows = `INSERT INTO %s (id, time, time_uncertain, node, sensor, fields, lat, lon)
SELECT * FROM unnest($1::text[], $2::timestamptz[], $3::boolean[], $4::text[], $5::text[],
	$6::jsonb[], $7::float8[], $8::float8[])
ORDER BY 1 ON CONFLICT DO NOTHING`

type postgres struct {
	conn  *pgx.Conn
	table string // quoted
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
	database := cmp.Or(settings.Database, settings.User) // as the server chooses it
	table := pgx.Identifier(strings.Split(c.Table, ".")).Sanitize()
	return &Output{
		Name:        "postgres",
		destination: fmt.Sprintf("%s:%d/%s/%s", settings.Host, settings.Port, database, c.Table),
		connect: func(ctx context.Context) (connection, error) {
			conn, err := pgx.ConnectConfig(ctx, settings)
			if err != nil {
				return nil, err
			}
			p := &postgres{conn: conn, table: table}
			// A user that may only insert must not be asked to create.
			var exists bool
			err = conn.QueryRow(ctx, `SELECT to_regclass($1) IS NOT NULL`, table).Scan(&exists)
			if err == nil && !exists {
				_, err = conn.Exec(ctx, fmt.Sprintf(createTable, table))
			}
			if err != nil {
				p.close()
				return nil, err
			}
			return p, nil
		},
	}, nil
}

func (p *postgres) deliver(ctx context.Context, records []store.Record) (int, error) {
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
	query := fmt.Sprintf(insertRows, p.table)
	if _, err := p.conn.Exec(ctx, query, ids, times, uncertain, nodes, sensors, fields, lats, lons); err != nil {
		return 0, err
	}
	return len(records), nil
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
