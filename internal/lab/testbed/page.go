package testbed

import (
	"context"
	"io"
	"net"
	"net/netip"
	"sync"
)

// ServePage makes the first sink's page reachable from this machine's own
// loopback, at port or else at any free one, until stop is called.
func (t *Testbed) ServePage(ctx context.Context, port int) (url string, stop func(), err error) {
	status, err := t.SinkStatus(ctx, t.Sinks[0])
	if err != nil {
		return "", nil, err
	}
	inner, err := netip.ParseAddrPort(status.HTTP)
	if err != nil {
		return "", nil, err
	}
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		listener, err = net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return "", nil, err
		}
	}
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for browser, err := listener.Accept(); err == nil; browser, err = listener.Accept() {
			sink, err := t.Dial(ctx, t.Sinks[0], int(inner.Port()))
			if err != nil {
				browser.Close()
				continue
			}
			for _, ends := range [][2]net.Conn{{browser, sink}, {sink, browser}} {
				go func() {
					_, _ = io.Copy(ends[0], ends[1])
					ends[0].Close()
				}()
			}
		}
	})
	return "http://" + listener.Addr().String() + "/", func() {
		listener.Close()
		accepting.Wait()
	}, nil
}
