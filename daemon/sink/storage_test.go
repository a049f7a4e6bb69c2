package sink

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

const (
	generationSize = 80
	// commitSize is what arrives in 50 ms at 10,000 readings a second.
	commitSize = 500
)

var workload = storetest.Mesh{Nodes: 100, Start: storetest.Start}

// runStorage returns an empty storage that runs until the test ends.
func runStorage(t testing.TB) *storage {
	s, err := openStorage(&sinkconfig.Config{Common: config.Common{StateDir: t.TempDir()}}, zerolog.Nop())
	need.NoError(t, err)
	t.Cleanup(func() { need.NoError(t, s.database.Close()) })
	need.Background(t, s.run)
	return s
}

// traffic returns a sink, and datagrams for it that hold the readings densely mixed.
func traffic(t testing.TB, readings []sensing.Reading) (*sts.Sink, [][]byte) {
	signer, random := keyfile.NewSigning(), rand.New(rand.NewPCG(1, 1))
	keys := []wire.Key{keyfile.NewNetwork(signer)}
	sink, err := sts.NewSink(sts.SinkConfig{Keys: keys, SigningKey: signer, Slot: time.Hour, Random: random})
	need.NoError(t, err)
	sealer, _ := wire.NewSealer(keys)
	opening, _ := sink.Due(0, storetest.Start)
	_, body, _ := sealer.Open(opening[0])
	var m message.Body
	need.NoError(t, m.Parse(body))
	header, _ := message.OpenHeader(m.Headers[0].Signed, keys)

	var datagrams [][]byte
	var w message.Writer
	begin := func() { w.Reset(message.Advert{Sink: header.Sink, Cost: message.NoCost}) }
	finish := func() {
		datagrams = append(datagrams, sealer.Seal(wire.Origin{Sender: 1, Counter: uint32(len(datagrams) + 1)}, w.Body()))
	}
	generations := 0
	for group := range slices.Chunk(readings, generationSize) {
		id := message.GenerationID{Slot: uint16(1 + generations/message.MaxLanes), Lane: uint8(generations), Shape: header.Shape}
		coding := id.Generation(header.Sink)
		relay, _ := nc.NewBuffer(coding, len(group))
		sent := relay.Clone()
		for _, r := range group {
			payload, _ := r.Encode()
			row, _ := coding.Encode(message.Split(payload)[0].Encode())
			relay.Add(row, random)
		}
		for begin(); !sent.Full(); {
			if row := relay.Recode(random); sent.Add(row, random) && !w.Row(id, coding, row) {
				finish()
				begin()
				w.Row(id, coding, row)
			}
		}
		finish()
		generations++
	}
	return sink, datagrams
}

// ingest returns the readings a second from datagram to durable commit. Unlike
// the daemon, it does not decode while it commits.
func ingest(t testing.TB, s *storage, readings []sensing.Reading) float64 {
	sink, datagrams := traffic(t, readings)
	before, _ := s.database.Count(t.Context())
	var batch []sensing.Reading
	began := time.Now()
	for i, datagram := range datagrams {
		now := time.Since(began)
		sink.Receive(now, datagram)
		sink.Due(now, storetest.Start)
		if batch = append(batch, sink.Take()...); len(batch) >= commitSize || i == len(datagrams)-1 {
			storetest.Insert(t, s.database, batch...)
			var ids []sensing.ID
			for _, r := range batch {
				ids = append(ids, r.ID)
			}
			sink.Stored(ids)
			batch = nil
		}
	}
	rate := float64(len(readings)) / time.Since(began).Seconds()
	if after, _ := s.database.Count(t.Context()); int(after-before) != len(readings) {
		t.Fatalf("%d of %d readings are stored", after-before, len(readings))
	}
	return rate
}

func TestMixedDatagramsEndUpStored(t *testing.T) {
	s := runStorage(t)
	ingest(t, s, workload.Readings(0, 400))
	if status, err := s.status(t.Context()); err != nil || status.Readings != 400 || status.DiskBytes == 0 {
		t.Errorf("%+v, %v", status, err)
	}
}

func TestRetentionThatIsHeldBackSaysSo(t *testing.T) {
	var log strings.Builder
	s, err := openStorage(&sinkconfig.Config{
		Common:    config.Common{StateDir: t.TempDir()},
		Retention: time.Hour,
		MQTT:      &sinkconfig.MQTT{Address: "127.0.0.1:" + need.FreePort(t)},
	}, zerolog.New(zerolog.SyncWriter(&log)))
	need.NoError(t, err)
	need.NoError(t, s.database.Close()) // so that no cursor can be saved
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s.run(ctx)
	if !strings.Contains(log.String(), "retention is off") {
		t.Errorf("the log has %q", &log)
	}
}

// BenchmarkTenMillionValues alternates between an empty database and a full one,
// so that noise falls on both. Run it with -benchtime=5x.
func BenchmarkTenMillionValues(b *testing.B) {
	const held, round = 2_500_000, 50_000
	full := runStorage(b)
	next := 0
	for ; next < held; next += round {
		storetest.Insert(b, full.database, workload.Readings(next, round)...)
	}
	need.NoError(b, full.database.Summarize(b.Context()))
	var emptyRate, fullRate float64
	for b.Loop() {
		for _, side := range []struct {
			storage *storage
			rate    *float64
		}{{runStorage(b), &emptyRate}, {full, &fullRate}} {
			*side.rate += ingest(b, side.storage, workload.Readings(next, round))
			need.NoError(b, side.storage.database.Summarize(b.Context()))
		}
		next += round
	}
	b.ReportMetric(emptyRate/float64(b.N), "empty-readings/s")
	b.ReportMetric(fullRate/float64(b.N), "full-readings/s")
}
