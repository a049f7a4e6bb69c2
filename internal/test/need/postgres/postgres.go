// Package postgres runs a PostgreSQL server of a test's own, on loopback.
package postgres

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/necorpia/necorpia/internal/test/need"
)

// Password is that of the user in a Server's URL.
const Password = "open sesame"

// A Server keeps its data until the test ends.
type Server struct {
	URL string
	// PasswordFile holds Password.
	PasswordFile string

	t                   testing.TB
	programs, dir, port string
	running             *exec.Cmd
	kill                func()
}

// New makes a database cluster and starts its server.
func New(t testing.TB) *Server {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		need.Skip(t, "needs Debian's postgresql, which is not installed")
	}
	// The server refuses to be root, so its folder must be open to another user.
	dir, err := os.MkdirTemp("", "necorpia-postgres-")
	need.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s := &Server{
		t:            t,
		programs:     filepath.Dir(found[0]),
		dir:          dir,
		port:         need.FreePort(t),
		PasswordFile: filepath.Join(dir, "password"),
	}
	s.URL = "postgres://sink@127.0.0.1:" + s.port + "/postgres?sslmode=disable"
	need.NoError(t, os.WriteFile(s.PasswordFile, []byte(Password+"\n"), 0o644))
	if os.Geteuid() == 0 && os.Chown(dir, nobody, nobody) != nil {
		need.Skip(t, "needs a user other than root for PostgreSQL")
	}
	initdb := s.command("initdb", "-N", "-E", "UTF8", "--no-locale",
		"-A", "scram-sha-256", "-U", "sink", "--pwfile", s.PasswordFile)
	if output, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	s.Start()
	return s
}

const nobody = 65534

func (s *Server) command(program string, args ...string) *exec.Cmd {
	args = append([]string{"-D", filepath.Join(s.dir, "data")}, args...)
	return s.unprivileged(exec.Command(filepath.Join(s.programs, program), args...))
}

func (s *Server) unprivileged(command *exec.Cmd) *exec.Cmd {
	command.Dir = s.dir
	if os.Geteuid() == 0 {
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return command
}

// Start returns once the server answers.
func (s *Server) Start() {
	s.t.Helper()
	s.running = s.command("postgres", "-h", "127.0.0.1", "-p", s.port, "-k", "")
	s.kill = need.Server(s.t, s.running)
	s.t.Cleanup(s.Crash)
	need.Eventually(s.t, "PostgreSQL answers", func() bool { return s.Query("SELECT 1", new(int)) == nil })
}

// Crash stops the server at once, with no checkpoint and no farewell to clients.
// Its processes leave their group, so SIGQUIT is how to reach them all.
func (s *Server) Crash() {
	if s.running.ProcessState == nil {
		_ = s.running.Process.Signal(syscall.SIGQUIT)
		need.Eventually(s.t, "PostgreSQL has stopped", func() bool {
			_, err := os.Stat(filepath.Join(s.dir, "data/postmaster.pid"))
			return err != nil
		})
		s.kill()
	}
}

func (s *Server) connect() (*pgx.Conn, error) {
	settings, err := pgx.ParseConfig(s.URL)
	if err != nil {
		return nil, err
	}
	settings.Password = Password
	return pgx.ConnectConfig(context.Background(), settings)
}

// Query runs a statement that gives one row.
func (s *Server) Query(sql string, into ...any) error {
	conn, err := s.connect()
	if err != nil {
		return err
	}
	defer conn.Close(context.Background())
	return conn.QueryRow(context.Background(), sql).Scan(into...)
}

// Exec runs statements, and ends the test if one fails.
func (s *Server) Exec(sql string) {
	s.t.Helper()
	conn, err := s.connect()
	need.NoError(s.t, err)
	defer conn.Close(context.Background())
	_, err = conn.Exec(context.Background(), sql)
	need.NoError(s.t, err)
}

// Bouncer starts a PgBouncer in transaction mode, and returns the URL through it. All
// of its clients share one connection to the server.
func (s *Server) Bouncer() (url string) {
	s.t.Helper()
	port := need.FreePort(s.t)
	for name, content := range map[string]string{
		"users": `"sink" "` + Password + `"` + "\n",
		"bouncer.ini": "[databases]\n* = host=127.0.0.1 port=" + s.port + "\n" +
			"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = " + port + "\nunix_socket_dir =\n" +
			"auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n",
	} {
		need.NoError(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o644))
	}
	need.Server(s.t, s.unprivileged(exec.Command(need.Tool(s.t, "pgbouncer"), "bouncer.ini")))
	return strings.Replace(s.URL, ":"+s.port, ":"+port, 1)
}

// Count returns the rows of the table readings, or 0 if there is no answer.
func (s *Server) Count() (rows int) {
	_ = s.Query("SELECT count(*) FROM readings", &rows)
	return rows
}
