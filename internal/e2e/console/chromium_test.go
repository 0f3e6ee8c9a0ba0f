package console_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"mcstore.example/mcstore/internal/testkit/storetest"
)

var screenshots = flag.String("screenshots", "", "`directory` in which to save a picture of each page")

const browserTimeout = 5 * time.Minute

// A browser is one tab of headless Chromium, and what it has complained of.
type browser struct {
	ctx  context.Context
	home string

	mu         sync.Mutex
	complaints []string
}

func findChromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	const missing = "there is no chromium, chromium-browser or google-chrome on PATH: install one to test the console in a browser"
	if os.Getenv("CI") == "true" {
		t.Fatal(missing)
	}
	t.Skip(missing)
	return ""
}

// startBrowser complains of any request that is for neither the store nor the issuer.
func startBrowser(t *testing.T, program, store, issuer string) *browser {
	ctx, cancel := context.WithTimeout(context.Background(), browserTimeout)
	t.Cleanup(cancel)
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.StartTimeout(time.Minute), chromedp.WindowSize(1280, 900),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)...)
	t.Cleanup(stop)
	b := &browser{home: store + "/console/"}
	var closeTab context.CancelFunc
	b.ctx, closeTab = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		b.mu.Lock()
		defer b.mu.Unlock()
		switch e := event.(type) {
		case *log.EventEntryAdded: // where violations of the policy are reported
			if e.Entry.Source != "network" && e.Entry.Level == "error" {
				b.complaints = append(b.complaints, e.Entry.Text)
			}
		case *runtime.EventExceptionThrown:
			b.complaints = append(b.complaints, (&chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails}).Error())
		case *network.EventRequestWillBeSent:
			if !slices.ContainsFunc([]string{b.home, issuer + "/", "data:"}, func(own string) bool { return strings.HasPrefix(e.Request.URL, own) }) {
				b.complaints = append(b.complaints, "a request for "+e.Request.URL)
			}
		}
	}))
	t.Cleanup(closeTab)
	b.do(t, chromedp.EmulateViewport(1280, 900))
	return b
}

func (b *browser) takeComplaints() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	taken := b.complaints
	b.complaints = nil
	return taken
}

func (b *browser) do(t *testing.T, steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		t.Fatal(err)
	}
}

func (b *browser) open(t *testing.T, page string) {
	t.Helper()
	b.do(t, chromedp.Navigate(b.home+page))
}

func evaluate[T any](t *testing.T, b *browser, expression string) T {
	t.Helper()
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[T](expression)))(t)
}

// await waits until an expression is true, across any navigation.
func (b *browser) await(t *testing.T, expression string) {
	t.Helper()
	storetest.Eventually(t, expression, func() bool {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.readyState == "complete" && (`+expression+`)`))
		return err == nil && holds
	})
}

func (b *browser) awaitText(t *testing.T, text string) {
	t.Helper()
	b.await(t, fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// inspect checks what must hold of every page, on a wide screen and a narrow one.
func (b *browser) inspect(t *testing.T, name string) {
	t.Helper()
	for _, width := range []int64{360, 1280} {
		b.do(t, chromedp.EmulateViewport(width, 900))
		if over := evaluate[int](t, b, `document.documentElement.scrollWidth - innerWidth`); over > 0 {
			t.Errorf("%s is %d px wider than a screen of %d", name, over, width)
		}
		if *screenshots != "" {
			picture := must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(t)
			if err := os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o644); err != nil {
				t.Fatal(err)
			}
		}
	}
	const unlabelled = `[...document.querySelectorAll("input:not([type=hidden]), select")].filter(e => !e.labels.length && !e.ariaLabel).map(e => e.name)`
	if got := evaluate[[]string](t, b, unlabelled); len(got) > 0 {
		t.Errorf("%s has fields with no label: %v", name, got)
	}
	if got := b.takeComplaints(); len(got) > 0 {
		t.Errorf("on %s the browser complained of %q", name, got)
	}
}
