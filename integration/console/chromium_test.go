//go:build interop

package console_test

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	cdpnetwork "github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of each page, light and dark")

// TestChromiumByKeyboard uses no pointer, and opens no address but the first.
func TestChromiumByKeyboard(t *testing.T) {
	program, n := dbtest.Tool(t, "chromium"), start(t)
	b := openChromium(t, program, "http://"+n.node.HTTP+"/")
	as, away := n.node.Connect(tas), n.node.Connect(watcher)
	as.Subscribe(alice, mmtel).Expect(h.Success)
	away.Subscribe(alice, mmtel).Expect(h.Success)
	away.Close()
	as.Script(h.UnableToComply)

	b.picture("sign-in")
	b.fill("API token", writeToken)
	b.enter(200, "Connected peers")
	b.fill("Find a subscriber", "+1 555 010-0001")
	b.enter(200, "sip:alice@ims.example.org")

	// An edit that loses a race is kept, and its other lines keep their bytes.
	stored := as.Pull(alice, mmtel).Document().Instances[0].Data
	b.activate("Edit data", 200, "replaces version 0")
	b.tabTo("ServiceData")
	b.do(chromedp.KeyEvent(kb.End, chromedp.KeyModifiers(kb.ModifierCtrl)), chromedp.KeyEvent("\r<!-- checked -->"))
	as.Update(alice, h.Version(mmtel, 1, strings.Replace(stored, "false", "true", 1))).Expect(h.Success)
	b.activate("Save", 409, "changed this while you were editing")
	b.picture("conflict")
	b.activate("Save over their change", 200, "From version 1 to version 2")
	as.ExpectPNR(alice, h.Version(mmtel, 2, stored+"\n<!-- checked -->"))
	b.picture("history")

	n.db.Await("1", "SELECT count(*) FROM notification_failures")
	b.activate("Restore version 0", 200, "Restored")
	as.ExpectPNR(alice, h.Version(mmtel, 3, stored))
	b.activate("alice", 200, "5012")
	b.picture("subscriber")
	b.activate("Retry", 200, "queued again")
	as.ExpectPNR(alice, h.Version(mmtel, 3, stored))

	b.activate("Preview a UDR", 200, "Supported-Features")
	b.fill("As the application server", watcher)
	b.fill("IMSUserState", " ")
	b.activate("Show the answer", 200, "<IMSUserState>1</IMSUserState>")
	b.picture("preview")

	b.activate("Peers", 200, "application server")
	b.picture("peers")
	b.activate(watcher, 200, "Permissions")
	b.fill("update RepositoryData", " ")
	b.activate("Save", 200, "Saved")
	n.db.Expect("1", "SELECT count(*) FROM peer_permissions JOIN peers ON id = peer_id WHERE origin_host = $1 AND operation = 'update'", watcher)
	b.picture("permissions")

	b.activate("Subscribers", 200, "reception")
	b.picture("subscribers")
	b.activate("New subscriber", 200, "IMSI")
	b.fill("Name", "<script>alert(1)</script>")
	b.fill("Private identity", "carol@ims.example.org")
	b.fill("IMSI", "001")
	b.fill("Public identities", "sip:carol@ims.example.org")
	b.activate("Save", 422, "6 to 15 digits")
	b.picture("form")
	b.fill("IMSI", "001010000000077")
	b.enter(200, "<script>alert(1)</script>")
	b.activate("Edit as YAML", 200, "YAML")
	b.picture("yaml")
	b.activate("Save", 200, "Saved")
	b.fill("Deregister…", kb.Enter)
	b.activate("Deregister", 200, "Deregistered")

	b.activate("Notifications", 200, "Recently delivered by this node")
	b.picture("notifications")
	h.Eventually(t, "the first point of the charts", func() bool {
		b.activate("Overview", 200, watcher)
		return evaluate[int](b, `document.querySelectorAll("svg polyline").length`) == 8
	})
	b.picture("overview")
	b.activate("Sign out", 200, "API token")
}

type chromium struct {
	t   *testing.T
	ctx context.Context //nolint:containedctx // It is chromedp's handle on the tab.
}

// openChromium fails the test on a violation of the content security policy, an error or a request to another site.
func openChromium(t *testing.T, program, site string) chromium {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(program), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, timeout := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var (
		mu     sync.Mutex
		faults []string
	)
	t.Cleanup(func() {
		closeTab()
		quit()
		timeout()
		mu.Lock()
		defer mu.Unlock()
		for _, fault := range faults {
			t.Error(fault)
		}
	})
	must(t, chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *cdpnetwork.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, site) && !strings.HasPrefix(e.Request.URL, "data:") {
				faults = append(faults, "a request for "+e.Request.URL)
			}
		case *cdplog.EventEntryAdded:
			// Chromium logs the status of a refused form, which enter checks.
			refusedForm := e.Entry.Source == "network" && strings.Contains(e.Entry.URL, "/edit?")
			if !refusedForm && (e.Entry.Level == "error" || e.Entry.Level == "warning") {
				faults = append(faults, e.Entry.URL+": "+e.Entry.Text)
			}
		case *runtime.EventExceptionThrown, *runtime.EventConsoleAPICalled:
			faults = append(faults, "a script ran")
		}
	}))
	b := chromium{t, ctx}
	b.do(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(site))
	return b
}

func (b chromium) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b chromium, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	must(b.t, err)
	return value
}

// tabTo presses Tab until the focus is on the control with this name.
func (b chromium) tabTo(name string) {
	b.t.Helper()
	const focused = `(e => (e.ariaLabel ?? (e.labels?.[0] ?? e).textContent).trim())(document.activeElement)`
	for range 200 {
		if evaluate[string](b, focused) == name {
			return
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.t.Fatalf("Tab does not reach %q", name)
}

func (b chromium) fill(name, keys string) {
	b.t.Helper()
	b.tabTo(name)
	b.do(chromedp.KeyEvent(keys))
}

// enter presses Enter, and expects a page with this status and text.
func (b chromium) enter(status int64, text string) {
	b.t.Helper()
	response, err := chromedp.RunResponse(b.ctx, chromedp.KeyEvent(kb.Enter))
	must(b.t, err)
	if shown := evaluate[string](b, "document.body.textContent"); response.Status != status || !strings.Contains(shown, text) {
		b.t.Fatalf("%s: got %d, want %d and %q: %s", response.URL, response.Status, status, text, strings.Join(strings.Fields(shown), " "))
	}
}

func (b chromium) activate(name string, status int64, text string) {
	b.t.Helper()
	b.tabTo(name)
	b.enter(status, text)
}

// picture checks that the page fits the window, and saves it if -screenshots asks.
func (b chromium) picture(name string) {
	b.t.Helper()
	equal(b.t, evaluate[bool](b, "document.documentElement.scrollWidth <= innerWidth"), true)
	if *screenshots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		must(b.t, err)
		image, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+scheme+".png"), image, 0o600))
	}
}
