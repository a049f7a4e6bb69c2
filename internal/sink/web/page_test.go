package web

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/necorpia/necorpia/internal/sink/monitor/monitortest"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
)

const (
	farmNodes = 30
	farmDays  = 7
	// These nodes have the troubles of the farm.
	frostNode  = 4  // it had a short frost three days ago, and a day without readings
	coldNode   = 11 // it is below the alert's limit now
	deadNode   = 17
	sensorNode = 23 // its soil sensor has died
)

func farmName(n int) string { return fmt.Sprintf("raspberrypi-%02d", n) }

// farmConfig places the nodes at random, with half of them in one crowded yard.
func farmConfig() string {
	var text strings.Builder
	text.WriteString("[position]\nlat = 48.7100\nlon = 2.1700\n")
	text.WriteString("[[alert]]\nname = 'frost'\nvalue = 'temperature'\nbelow = 1\n")
	random := rand.New(rand.NewPCG(1, 1))
	for n := range farmNodes {
		reach := []float64{0.004, 0.001}[n%2]
		place := []string{"Orchard", "North shed", "Vineyard"}[n%3]
		fmt.Fprintf(&text, "[[node]]\nname = %q\nlabel = '%s %d'\nposition = { lat = %f, lon = %f }\n",
			farmName(n), place, n, 48.71+reach*(random.Float64()-0.3), 2.17+1.5*reach*(random.Float64()-0.3))
	}
	return text.String()
}

func farmWeek(now time.Time) (readings []sensing.Reading) {
	const day = 24 * time.Hour
	for n := range farmNodes {
		period := 2 * time.Hour
		if n == frostNode {
			period = 10 * time.Minute
		}
		for age := farmDays*day - period; age >= 3*time.Hour; age -= period {
			temperature := math.Round(100+float64(n)+50*math.Sin(2*math.Pi*age.Hours()/24)) / 10
			if n == frostNode && age == 3*day {
				temperature = -3.8
			}
			if n != frostNode || age < 5*day || age > 6*day {
				readings = append(readings, storetest.Reading(now.Add(-age), farmName(n), "air", "temperature", temperature))
			}
		}
	}
	return readings
}

// newFarm returns a week of a grower's site. All was well three hours ago.
func newFarm(t *testing.T) http.Handler {
	now := time.Now()
	site := monitortest.Open(t, storetest.Open(t, farmWeek(now)...), now.Add(-3*time.Hour), farmConfig())
	for hour := range 4 {
		passed := max(min(time.Duration(hour), 1)*time.Hour, time.Millisecond)
		at := now.Add(time.Duration(hour-3) * time.Hour)
		var reports []sts.NodeHealth
		var readings []sensing.Reading
		for n := range farmNodes {
			if n == deadNode && hour > 0 {
				continue
			}
			report := sts.NodeHealth{Name: farmName(n), ID: farmName(n), NextHop: monitortest.SinkID, Hops: 1}
			if n%2 == 0 {
				report.NextHop = farmName(n + 1)
				report.Hops = 2
			}
			reports = append(reports, report)
			temperature := float64(130+n-10*hour) / 10
			if n == coldNode && hour == 3 {
				temperature = 0.4
			}
			readings = append(readings, storetest.Reading(at.Add(time.Millisecond), farmName(n), "air", "temperature", temperature, "humidity", 61.0))
			if n == sensorNode && hour == 0 {
				readings = append(readings, storetest.Reading(at, farmName(n), "soil", "moisture", 31.5))
			}
		}
		storetest.Insert(t, site.Database, readings...)
		site.Pass(passed, reports...)
	}
	return Handler(site.Database, site.Status, site.View)
}

func TestPageInABrowser(t *testing.T) {
	browser := startBrowser(t)
	farm := newFarm(t)
	phone := chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch, chromedp.EmulateScale(2))
	t.Run("desk", func(t *testing.T) { testFarm(openTab(t, browser, farm, chromedp.EmulateViewport(1280, 900)), false) })
	t.Run("phone", func(t *testing.T) { testFarm(openTab(t, browser, farm, phone), true) })
	t.Run("new", func(t *testing.T) { testNewSite(t, browser, phone) })
}

func testFarm(b tab, touch bool) {
	// Trouble comes first, on the first screen.
	b.until(`has('#headline', '3 things') && all('#chart .series').length == 30`)
	b.until(`has('#problems', 'Vineyard 11 / air was 0.4', 'Vineyard 17 was last heard 3 h ago', 'Vineyard 23 / soil gave')`)
	b.until(`box('#problems').bottom < innerHeight && document.documentElement.scrollWidth <= visualViewport.width && visualViewport.scale == 1`)
	b.until(`all('#nodes li').slice(0, 4).map((item) => item.className).join() == 'alert,silent,sensor,ok'`)
	b.until(`has('#nodes li.sensor .old', '31.5') && has('#nodes li.sensor .age.bad', '3 h ago')`)
	b.until(`one('#legend .colour-0').innerText == 'Vineyard 11' && all('#chart .rest').length == 29`)
	b.photograph("first")

	// The map's labels cover neither each other nor a dot, and trouble has its own.
	b.until(`all('#mesh circle').length == 31 && all('#mesh .hop').length == 30 && all('#mesh text').length >= 20`)
	b.until(`all('#mesh circle').every((dot) => apart([dot, ...all('#mesh text')].map((mark) => mark.getBoundingClientRect())))`)
	b.until(`one('#mesh text.alert') && one('#mesh text.silent') && !has('#mesh-note', 'guess')`)
	b.placeIn("#mesh", 0, 0)
	b.photograph("map")
	b.placeIn("#nodes li.sensor", 0, 0)
	b.photograph("nodes")

	// A long chart keeps a short frost, and shows a gap.
	b.choose("#range", "604800000")
	b.until(`all('#chart .value-tick').some((tick) => tick.textContent == '0') && one('#chart .limit')`)
	b.until(`one('#chart .extreme text').textContent == '-3.8 at North shed 4' && all('#chart .mark text').length == 3`)
	b.until(`apart(all('#chart .mark text').map((label) => label.getBoundingClientRect())) && all('#legend button')[1].innerText == 'Vineyard 11'`)
	b.placeIn("#chart", 0, 0)
	b.photograph("frost")
	b.press(touch, fmt.Sprintf("[data-pick=%s]", farmName(frostNode)), 0.5, 0.5)
	b.until(`all('#chart .rest').length == 29 && one('#chart .colour-0 .mean').getAttribute('d').split('M').length > 2`)
	b.until(`box('#chart .colour-0 .band').bottom > box('#chart .limit line').bottom + 20 && box('#chart .colour-0 .mean').bottom < box('#chart .limit line').top`)
	b.until(`all('#chart > text').filter((label) => /[A-Z]/.test(label.textContent)).length >= 2`)
	b.press(touch, "#chart .colour-0 .band", 4.0/farmDays, 0.98)
	b.until(`has('#readout', 'North shed 4 / air', '-3.8 to')`)
	b.photograph("week")

	// Zooming in reaches the frost's own reading, and the download holds what is shown.
	b.drag(touch, 0.5, 0.7)
	b.until(`!one('#reset').hidden && box('#chart .colour-0 .mean').bottom > box('#chart .limit line').bottom + 20`)
	b.photograph("zoomed")
	b.until(`await fetch(one('#download').href).then((answer) => answer.text()).then((text) =>
		text.includes(',-3.8') && text.split('\n').length < 300 && !text.includes('raspberrypi-05'))`)
	b.press(touch, "#reset", 0.5, 0.5)
	b.until(`one('#range').value == '604800000'`)

	// An alert leads to its node's history.
	b.press(touch, "#problems li", 0.5, 0.5)
	b.until(`all('#legend [aria-pressed=true]').map((chip) => chip.innerText).join() == 'Vineyard 11'`)
}

func testNewSite(t *testing.T, browser context.Context, viewport chromedp.Action[chromedp.Void]) {
	site, handler := newSite(t, `alert = [
		{ name = "hot", value = "temperature", above = 20 },
		{ name = "misspelt", value = "temprature", below = 1 },
	]`)
	site.Report.Slots = []sts.SlotHealth{{Slot: 7, Length: 10, Packets: 61, HeaderBits: 132}}
	site.Report.Link.Interface = "wlan0"
	site.Report.Clock = sinkstatus.Clock{InDoubt: true, Cause: "nothing has set it", Remedy: sinkstatus.ClockRemedy}
	b := openTab(t, browser, handler, viewport)
	b.until(`has('body', 'No readings yet', 'hears nobody on wlan0', '132 bits') && has('#problems', 'clock is in doubt', 'nothing has set it')`)
	b.photograph("empty")

	const text = storetest.Hostile
	now := time.Now()
	storetest.Insert(t, site.Database,
		storetest.Reading(now, text, text, text, text, "temperature", 20.5),
		storetest.Reading(now, "", "", "temperature", 3.0))
	site.Pass(time.Second,
		sts.NodeHealth{Name: text, ID: "bbbb", NextHop: monitortest.SinkID, Hops: 1, Backlog: 4321},
		sts.NodeHealth{Name: "shed", ID: "cccc", NextHop: "bbbb", Hops: 2})
	b.until(`all('#chart .series').length == 2 && all('#mesh .hop').length == 2 && has('#nodes', '4321', '(anonymous)')`)
	b.press(true, "#chart .colour-1 .lone", 0.5, 0.5)
	b.until(`['#problems', '#nodes', '#legend', '#recent', '#readout'].every((part) => has(part, '<img src=x'))`)
	b.until(`!document.images.length && document.title == '(3) NeCoRPIA sink' && document.documentElement.scrollWidth <= 360`)
	b.until(`has('#problems', '"misspelt" matches nothing')`)
	b.photograph("hostile")

	b.stopServer()
	b.until(`has('#verdict', 'does not answer', 'What follows is')`)
}
