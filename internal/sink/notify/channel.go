package notify

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/version"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

// The names of the channels, which are also their keys in [notify].
const (
	urlChannel     = "url"
	commandChannel = "command"
)

const (
	// pipeGrace is how long a command's children may keep its output open after it ends.
	pipeGrace = 500 * time.Millisecond
	// maxComplaint is how much of a failed command's standard error is kept.
	maxComplaint = 200
)

// A Channel delivers one notice. It returns nil only if the other side has taken it.
type Channel func(ctx context.Context, body []byte) error

// Channels are the ways in which notices leave, by name.
type Channels map[string]Channel

// Configured returns the channels of [notify], and reads the password that it names.
func Configured(c *sinkconfig.Config) (Channels, error) {
	channels := make(Channels)
	password, err := config.ReadPassword(c.Notify.PasswordFile)
	if err != nil {
		return nil, c.Fault("notify", "%w", err)
	}
	if c.Notify.URL != "" {
		channels[urlChannel] = func(ctx context.Context, body []byte) error { return post(ctx, c.Notify.URL, password, body) }
	}
	if len(c.Notify.Command) > 0 {
		channels[commandChannel] = func(ctx context.Context, body []byte) error { return run(ctx, c.Notify, body) }
	}
	return channels, nil
}

// CheckCommand reports a command that could not be started now. That stops no sink,
// since storing matters more, and notices wait until the program is there.
func CheckCommand(c sinkconfig.Notify) error {
	if len(c.Command) == 0 {
		return nil
	}
	if _, err := exec.LookPath(c.Command[0]); err != nil {
		return fmt.Errorf("notify.command cannot be run, so its notices would wait: %w", err)
	}
	return nil
}

// client follows no redirect, since most would turn the POST into a GET and lose the notice.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func post(ctx context.Context, address, password string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	request.Close = true // notices are too rare for a connection to be kept
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "necorpia-sink/"+version.String())
	if password != "" {
		request.SetBasicAuth(request.URL.User.Username(), password)
	}
	response, err := client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()
	switch code := response.StatusCode; {
	case code >= http.StatusBadRequest:
		return fmt.Errorf("%s answered %d %s", request.URL.Host, code, http.StatusText(code))
	case code >= http.StatusMultipleChoices:
		return fmt.Errorf("%s answered %d, a redirect; set url to the address that it leads to", request.URL.Host, code)
	}
	return nil
}

// withoutURL keeps the address out of logs and the page, since its path is often a secret.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}

// run gives the notice to the command on its standard input, and nowhere else.
func run(ctx context.Context, c sinkconfig.Notify, body []byte) error {
	var complaint tail
	command := exec.CommandContext(ctx, c.Command[0], c.Command[1:]...)
	command.Dir = c.Folder
	command.Stdin = bytes.NewReader(body)
	command.Stderr = &complaint
	command.Env = slices.DeleteFunc(os.Environ(), isForSystemd)
	// Its own process group lets a time-out end its children too.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	command.WaitDelay = pipeGrace
	err := command.Run()
	switch {
	case err == nil || errors.Is(err, exec.ErrWaitDelay):
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("%s did not end in time", c.Command[0])
	case len(complaint) > 0:
		return fmt.Errorf("%s: %w: %q", c.Command[0], err, bytes.TrimSpace(complaint))
	default:
		return fmt.Errorf("%s: %w", c.Command[0], err)
	}
}

func isForSystemd(variable string) bool {
	return strings.HasPrefix(variable, "NOTIFY_SOCKET=") || strings.HasPrefix(variable, "WATCHDOG_")
}

// A tail keeps the last maxComplaint bytes that were written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-maxComplaint):]
	return len(p), nil
}
