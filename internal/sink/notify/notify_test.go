package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

func noticeOf(node, state string) alert.Notice {
	return alert.Notice{Subject: alert.Subject{Alert: "frost", Node: node}, State: state}
}

// A receiver takes the notices that refuse lets through.
type receiver struct {
	mu     sync.Mutex
	refuse func(Content) bool
	taken  []string
	ids    map[string]bool // of every try
}

func (r *receiver) deliver(_ context.Context, body []byte) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	var content Content
	if err := json.Unmarshal(body, &content); err != nil {
		return err
	}
	r.ids[content.ID] = true
	if r.refuse(content) {
		return errors.New("refused")
	}
	r.taken = append(r.taken, content.Node+" "+content.State)
	return nil
}

func TestNoticesAreTriedAgainInOrderAndOneThatIsRefusedHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		back := time.Now().Add(time.Hour)
		r := &receiver{ids: make(map[string]bool)}
		r.refuse = func(c Content) bool { return c.Node == "bad" || time.Now().Before(back) }
		hang := func(ctx context.Context, _ []byte) error {
			<-ctx.Done()
			return ctx.Err()
		}
		o := New(Channels{urlChannel: r.deliver, commandChannel: hang}, nil, zerolog.Nop())
		stop := need.Background(t, o.Run)
		o.Post(o.Address([]alert.Notice{noticeOf("bad", "firing"), noticeOf("a", "firing"), noticeOf("a", "resolved")}))
		time.Sleep(time.Hour + longestPause + time.Second)
		stop()
		time.Sleep(stopGrace)
		waiting, failure := o.Waiting()
		if !slices.Equal(r.taken, []string{"a firing", "a resolved"}) || len(r.ids) != 3 {
			t.Errorf("%q were taken, with %d ids", r.taken, len(r.ids))
		}
		if len(waiting) != 4 || failure == "" {
			t.Errorf("%d letters wait, for the cause %q", len(waiting), failure)
		}
	})
}

func TestTheOutboxIsBoundedAndFollowsAReload(t *testing.T) {
	channels := Channels{urlChannel: new(receiver).deliver}
	o := New(channels, nil, zerolog.Nop())
	for i := range maxWaiting + 5 {
		o.Post(o.Address([]alert.Notice{noticeOf(fmt.Sprint(i), "firing")}))
	}
	o.Configure(channels)
	if waiting, _ := o.Waiting(); len(waiting) != maxWaiting || waiting[0].Content.Node != "5" {
		t.Errorf("%d wait, from %+v", len(waiting), waiting[0])
	}
	o.Configure(nil)
	if waiting, _ := o.Waiting(); len(waiting) != 0 {
		t.Errorf("%d wait for a channel that is gone", len(waiting))
	}
}

func channelOf(t *testing.T, name string, n sinkconfig.Notify) Channel {
	channels, err := Configured(&sinkconfig.Config{Notify: n})
	need.NoError(t, err)
	return channels[name]
}

func TestAURLGetsAPostAndItsPathStaysSecret(t *testing.T) {
	var got string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/secret/moved":
			http.Redirect(w, r, "/", http.StatusFound)
		case "/secret/broken":
			w.WriteHeader(http.StatusBadGateway)
		default:
			body, _ := io.ReadAll(r.Body)
			user, password, _ := r.BasicAuth()
			got = fmt.Sprintln(r.Method, r.Header.Get("Content-Type"), user, password, string(body))
		}
	}))
	defer server.Close()
	passwordFile := filepath.Join(t.TempDir(), "password")
	need.NoError(t, os.WriteFile(passwordFile, []byte("word\n"), 0o600))
	withUser := sinkconfig.Notify{URL: strings.Replace(server.URL, "//", "//me@", 1), PasswordFile: passwordFile}
	need.NoError(t, channelOf(t, urlChannel, withUser)(t.Context(), []byte("{}")))
	if got != "POST application/json me word {}\n" {
		t.Errorf("the server got %q", got)
	}

	closed := httptest.NewServer(nil)
	closed.Close()
	for address, cause := range map[string]string{
		server.URL + "/secret/moved":  "a redirect",
		server.URL + "/secret/broken": "502 Bad Gateway",
		closed.URL + "/secret":        "connection refused",
	} {
		err := channelOf(t, urlChannel, sinkconfig.Notify{URL: address})(t.Context(), nil)
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gives %v", address, err)
		}
	}
}

func TestACommandGetsTextAsOneLineOfJSON(t *testing.T) {
	const name = storetest.Hostile + "$(touch run)`touch run`"
	folder := t.TempDir()
	command := channelOf(t, commandChannel, sinkconfig.Notify{Command: []string{"sh", "-c", "cat > got"}, Folder: folder})
	need.NoError(t, try(t.Context(), command, Content{Notice: noticeOf(name, "firing")}))
	line, err := os.ReadFile(filepath.Join(folder, "got"))
	need.NoError(t, err)
	var content Content
	need.NoError(t, json.Unmarshal(line, &content))
	files, _ := os.ReadDir(folder)
	if content.Node != name || len(files) != 1 || strings.ContainsAny(strings.TrimSuffix(string(line), "\n"), "\n\x1b\u009b") {
		t.Errorf("the command got %q, and left %v", line, files)
	}
}

func TestACommandThatFailsOrHangsNamesTheCause(t *testing.T) {
	shell := func(line string) Channel {
		return channelOf(t, commandChannel, sinkconfig.Notify{Command: []string{"sh", "-c", line}})
	}
	need.Error(t, shell("echo no credit >&2; exit 3")(t.Context(), nil), `exit status 3: "no credit"`)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	need.Error(t, shell("sleep 600; true")(ctx, nil), "did not end in time")
}

func TestACommandThatIsNotThereIsFoundBeforeAnyAlert(t *testing.T) {
	need.NoError(t, CheckCommand(sinkconfig.Notify{}))
	need.NoError(t, CheckCommand(sinkconfig.Notify{Command: []string{"sh", "-c", "false"}}))
	absent := filepath.Join(t.TempDir(), "text-me")
	if err := CheckCommand(sinkconfig.Notify{Command: []string{absent}}); err == nil || !strings.Contains(err.Error(), absent) {
		t.Errorf("got %v", err)
	}
}
