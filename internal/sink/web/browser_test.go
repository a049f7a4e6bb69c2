package web

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A tab is the page in a headless Chromium that can reach nothing but loopback.
type tab struct {
	t          *testing.T
	ctx        context.Context
	stopServer func()
}

func startBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(need.Tool(t, "chromium")),
		chromedp.WSURLReadTimeout(need.Patience),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.CombinedOutput(io.Discard))
	allocator, closeAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(closeAllocator)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	need.NoError(t, chromedp.Do(browser))
	return browser
}

// openTab serves the handler as a sink does, with its security headers. An exception in the page fails the test.
func openTab(t *testing.T, browser context.Context, handler http.Handler, viewport chromedp.Action[chromedp.Void]) tab {
	server, err := httpserve.Listen(config.HTTP{Listen: "127.0.0.1:0"})
	need.NoError(t, err)
	stopServer := need.Background(t, func(ctx context.Context) { Serve(ctx, server, handler) })
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		if thrown, ok := event.(*runtime.EventExceptionThrown); ok {
			t.Errorf("the page threw %+v", thrown.ExceptionDetails.Exception)
		}
	}))
	t.Cleanup(closeTab)
	need.NoError(t, chromedp.Do(ctx, viewport, chromedp.Navigate("http://"+server.Address())))
	return tab{t: t, ctx: ctx, stopServer: stopServer}
}

// helpers are in scope in each expression that a test gives the page.
const helpers = `
	const all = (selector) => [...document.querySelectorAll(selector)];
	const one = (selector) => document.querySelector(selector);
	const has = (selector, ...texts) => texts.every((text) => one(selector)?.innerText.includes(text));
	const box = (selector) => one(selector).getBoundingClientRect();
	const apart = (boxes) => boxes.every((a, i) => boxes.slice(0, i).every((b) =>
		a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top));`

func evaluate[T any](b tab, expression string) (T, error) {
	script := fmt.Sprintf("(async () => { %s return %s; })()", helpers, expression)
	return chromedp.Run(b.ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

func (b tab) until(condition string) {
	b.t.Helper()
	b.t.Log(condition)
	need.Eventually(b.t, condition, func() bool {
		holds, _ := evaluate[bool](b, "Boolean("+condition+")")
		return holds || b.t.Failed()
	})
}

func (b tab) choose(selector, value string) {
	b.t.Helper()
	b.until(fmt.Sprintf("(one(%q).value = %q, one(%[1]q).dispatchEvent(new Event('change')))", selector, value))
}

// placeIn returns a point of an element, as shares of its width and height, and scrolls it into view.
func (b tab) placeIn(selector string, across, down float64) (x, y float64) {
	b.t.Helper()
	b.until(fmt.Sprintf("(one(%q).scrollIntoView({block: 'center'}), true)", selector))
	frame, err := evaluate[struct{ X, Y, Width, Height float64 }](b, fmt.Sprintf("box(%q).toJSON()", selector))
	need.NoError(b.t, err)
	return frame.X + across*frame.Width, frame.Y + down*frame.Height
}

// press clicks or taps.
func (b tab) press(touch bool, selector string, across, down float64) {
	b.t.Helper()
	x, y := b.placeIn(selector, across, down)
	if touch {
		need.NoError(b.t, chromedp.Do(b.ctx, chromedp.TapXY(x, y)))
	} else {
		need.NoError(b.t, chromedp.Do(b.ctx, chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x, y), chromedp.MouseClickXY(x, y)))
	}
}

// drag moves a mouse or a finger across the chart, between two shares of its width.
func (b tab) drag(touch bool, from, to float64) {
	b.t.Helper()
	start, y := b.placeIn("#chart", from, 0.5)
	end, _ := b.placeIn("#chart", to, 0.5)
	if !touch {
		need.NoError(b.t, chromedp.Do(b.ctx,
			chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, start, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
			chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, end, y, chromedp.ButtonLeft),
			chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, end, y, chromedp.ButtonLeft, chromedp.ClickCount(1))))
		return
	}
	for _, event := range []input.DispatchTouchEventParams{
		{Type: input.DispatchTouchEventTypeTouchStart, TouchPoints: []*input.TouchPoint{{X: start, Y: y}}},
		{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: []*input.TouchPoint{{X: end, Y: y}}},
		{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}},
	} {
		_, err := chromedp.Call(b.ctx, input.DispatchTouchEvent, event)
		need.NoError(b.t, err)
	}
}

// photograph saves what the window shows, if NECORPIA_PICTURES names a folder.
func (b tab) photograph(name string) {
	folder := os.Getenv("NECORPIA_PICTURES")
	if folder == "" {
		return
	}
	picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
	need.NoError(b.t, err)
	need.NoError(b.t, os.WriteFile(filepath.Join(folder, filepath.Base(b.t.Name())+"-"+name+".png"), picture, 0o600))
}
