package sink

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/necorpia/necorpia/daemon/internal/daemontest"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A hook takes notices while it is up.
type hook struct {
	mu    sync.Mutex
	up    bool
	taken []string
}

func (h *hook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var notice map[string]any
	if err := json.NewDecoder(r.Body).Decode(&notice); err != nil || !h.up {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	h.taken = append(h.taken, fmt.Sprintf("%v %v %v %v", notice["alert"], notice["state"], notice["node"], notice["value"]))
}

func (h *hook) start() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.up = true
}

func (h *hook) await(t *testing.T, want ...string) {
	t.Helper()
	var taken []string
	need.Eventually(t, "the notices have come", func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		taken = slices.Clone(h.taken)
		return len(taken) >= len(want)
	})
	if !slices.Equal(taken, want) {
		t.Fatalf("got %q, want %q", taken, want)
	}
}

func TestEachNoticeComesOnceAcrossFailuresRestartsAndReloads(t *testing.T) {
	receiver := new(hook)
	server := httptest.NewServer(receiver)
	defer server.Close()
	settings := daemontest.AnyPort + fmt.Sprintf(`
		[notify]
		url = %q
		[[alert]]
		name = "hot"
		value = "temperature"
		above = 20
		`, server.URL)
	const (
		gone = "[[alert]]\nname = 'gone'\nsilent = '1s'\n"
		shed = "[[node]]\nname = 'shed'\nlabel = 'North shed'\n"
	)
	d := newSink(t)
	d.Configure(settings + shed)
	stop := d.Start()
	disk, _ := startNode(t, d)
	awaitReceipt(t, disk)
	need.Eventually(t, "the status shows the failure", func() bool { return strings.Contains(status(t, d).NotifyError, "503") })
	stop()

	receiver.start()
	stop = d.Start()
	receiver.await(t, "hot firing shed 21.5")
	d.Reload(settings+gone+shed, "reloaded")
	receiver.await(t, "hot firing shed 21.5", "gone firing shed <nil>")
	stop()

	d.Start()
	if _, body := daemontest.Get(t, status(t, d).HTTP, "/api/v1/nodes"); !strings.Contains(body, `"label":"North shed","was":[],"state":"silent"`) {
		t.Errorf("the nodes are %s", body)
	}
	d.Reload(settings+gone+shed+"retired = true\n", "reloaded")
	receiver.await(t, "hot firing shed 21.5", "gone firing shed <nil>", "gone resolved shed <nil>", "hot resolved shed 21.5")
}
