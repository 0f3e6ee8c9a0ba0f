package console_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestInChromium(t *testing.T) {
	t.Parallel()
	program, issuer := findChromium(t), startIssuer(t)
	s := startWithDemo(t, issuer.configure)
	b := startBrowser(t, program, s.URL, issuer.url)
	issuer.behave(behaviour{access: func(c *claims) { c.Scope = tokens.AuditorScope + " " + tokens.AdminScope }})

	b.open(t, of("replay", commander))
	b.inspect(t, "sign-in")
	b.do(t, chromedp.Click(chromedp.CSS("a.primary")), chromedp.Click(chromedp.ID("approve")))
	b.awaitText(t, emergency)
	if got := evaluate[string](t, b, "document.cookie"); got != "" {
		t.Errorf("a script can read the cookies %q", got)
	}

	t.Run("every page", func(t *testing.T) { testEveryPage(t, s, b) })
	t.Run("the slider", func(t *testing.T) { testSlider(t, s, b) })
	t.Run("without scripts", func(t *testing.T) { testWithoutScripts(t, b) })
	t.Run("an erasure", func(t *testing.T) { testErasureForms(t, b) })
	t.Run("hostile text", func(t *testing.T) { testHostileText(t, s, b) })
	t.Run("the policy stops markup that gets in, and this test notices", func(t *testing.T) {
		b.open(t, "boxes")
		evaluate[bool](t, b, fmt.Sprintf(`document.body.setAttribute("style", "color: red"); new Image().src = %q; true`, bystander(t)))
		var complaints []string
		storetest.Eventually(t, "the browser complains of the style and the image", func() bool {
			complaints = append(complaints, b.takeComplaints()...)
			all := strings.Join(complaints, "\n")
			return strings.Contains(all, "style-src") && strings.Contains(all, "img-src")
		})
	})
	t.Run("an ended session stops the slider", func(t *testing.T) {
		b.open(t, of("replay", commander))
		evaluate[bool](t, b, `window.out = false; fetch("sign-out", {method: "POST", body: new URLSearchParams(new FormData(document.querySelector(".who")))}).then(() => out = true); true`)
		b.await(t, "out")
		b.do(t, chromedp.Focus(chromedp.ID("slider")), chromedp.KeyEvent(kb.Home))
		b.awaitText(t, "could not be loaded")
	})
}

func testEveryPage(t *testing.T, s *storetest.Store, b *browser) {
	moment := firstEvent(t, s, "ObjectsDeleted").Revision
	for _, p := range []struct{ name, target string }{
		{"replay", of("replay", commander)},
		{"past", fmt.Sprint(of("replay", commander), "&at=", moment-3)},
		{"boxes", "boxes"},
		{"no-boxes", "boxes?contains=ambulance"},
		{"search", "search?text=shed"},
		{"timeline", of("timeline", commander)},
		{"access", of("access", commander)},
		{"evidence", of("evidence", commander)},
		{"admin", "admin"},
		{"manage", of("manage", commander)},
		{"not-found", of("replay", "sip:nobody@fire.example")},
	} {
		b.open(t, p.target)
		if p.name == "replay" {
			b.await(t, `document.querySelector(".attachment img").naturalWidth == 480`)
		}
		b.inspect(t, p.name)
	}
}

func testSlider(t *testing.T, s *storetest.Store, b *browser) {
	last := revisionOf(t, s, commander)
	awaitRevision := func(revision uint64) {
		t.Helper()
		b.await(t, fmt.Sprintf(`slider.ariaValueText.includes("revision %d of") && location.search.includes("at=%[1]d")`, revision))
	}
	b.open(t, of("replay", commander))
	evaluate[bool](t, b, "window.sameDocument = true")
	for tabs := 0; evaluate[string](t, b, "document.activeElement.id") != "slider"; tabs++ {
		if tabs > 20 {
			t.Fatal("Tab does not reach the slider")
		}
		b.do(t, chromedp.KeyEvent(kb.Tab))
	}
	b.do(t, chromedp.KeyEvent(strings.Repeat(kb.ArrowLeft, 3)))
	awaitRevision(last - 3)
	b.await(t, `document.body.innerText.includes("Rail isolation") && !document.body.innerText.includes("Gate 4 is closed")`)
	b.do(t, chromedp.KeyEvent(kb.Home))
	awaitRevision(1)
	b.await(t, `document.body.innerText.includes("No messages here") && !document.body.innerText.includes("Rail isolation")`)
	b.do(t, chromedp.Focus(chromedp.ID("later")), chromedp.KeyEvent(kb.Enter))
	awaitRevision(2)
	b.do(t, chromedp.KeyEvent(kb.Enter)) // the focus has stayed
	awaitRevision(3)

	track := evaluate[struct{ Left, Right, Top, Height float64 }](t, b, "slider.getBoundingClientRect().toJSON()")
	y := track.Top + track.Height/2
	b.do(t, chromedp.MouseEvent("mousePressed", track.Left+90, y, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent("mouseMoved", track.Right-1, y, chromedp.ButtonLeft))
	awaitRevision(last) // while the button is still down
	b.do(t, chromedp.MouseEvent("mouseReleased", track.Right-1, y, chromedp.ButtonLeft, chromedp.ClickCount(1)))
	b.await(t, `sameDocument && document.body.innerText.includes("Gate 4 is closed")`)
	b.inspect(t, "dragged")
}

func testWithoutScripts(t *testing.T, b *browser) {
	disable := func(disabled bool) {
		must(chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: disabled}))(t)
	}
	disable(true)
	defer disable(false)
	b.open(t, of("replay", commander))
	b.do(t, chromedp.Focus(chromedp.ID("slider")), chromedp.KeyEvent(kb.Home+kb.Tab+kb.Enter))
	b.await(t, `!document.getElementById("show").hidden && document.body.innerText.includes("revision 1 of")`)
}

func testErasureForms(t *testing.T, b *browser) {
	b.open(t, of("manage", patrol))
	b.do(t, chromedp.SendKeys(chromedp.CSS(`[action^=erase] [name=reason]`), "Made-up order 7"+kb.Enter))
	b.awaitText(t, "Dry run")
	b.inspect(t, "erasure")
	b.do(t, chromedp.SendKeys(chromedp.CSS(`[name=confirmation]`), patrol+kb.Enter))
	b.awaitText(t, "is erased")
}

func testHostileText(t *testing.T, s *storetest.Store, b *browser) {
	const box, override = "sip:o'hostile&x=1@fire.example", "\u202egnp.exe"
	markup := `"'><img data-injected src=` + bystander(t) + ` onerror=window.ran=1><script>window.ran=1</script>`
	long, accents := strings.Repeat("W", 900), "Z"+strings.Repeat("\u0301", 300)
	server, target := s.As(tokens.Server, "mcdata-server"), byServer(t, box)
	target.Actor = domain.Actor{ID: markup, Role: "admin", Client: long[:200]}

	server.Deposit(box, markup+" "+override+"\n"+long+" "+accents+"\nمرحبا بالعالم", "From", markup+override, "Group-ID", markup+long, "Conversation-ID", markup, markup, long)
	thread := domain.Attributes{}.With("Conversation-ID", markup).With("From", "javascript:window.ran=1").With("Group-ID", markup+long)
	depositFile(t, s, box, markup+override, "image/png", markup, thread)
	depositFile(t, s, box, "page.html", "text/html", markup, thread)
	name := must(domain.ParseFolderName("<img data-injected>" + override + long[:100]))(t)
	must(s.Commands.CreateFolder(t.Context(), target, domain.FolderByPath(nil), domain.Naming{Name: name}, nil))(t)
	must(s.Commands.Grant(t.Context(), target, domain.AccessGranted{User: byServer(t, engine).Box, Access: domain.ReadAccess, Reason: markup + long}))(t)
	must(s.Commands.PlaceHold(t.Context(), target, markup+override, long))(t)

	wantHarmless := func(name string) {
		t.Helper()
		evaluate[bool](t, b, `document.querySelectorAll("details").forEach(d => d.open = true); true`)
		if evaluate[bool](t, b, `"ran" in window || !!document.querySelector("[data-injected], [href^=javascript]")`) {
			t.Errorf("%s took a user's text for markup", name)
		}
		if text := evaluate[string](t, b, "document.title + document.body.innerText"); !strings.Contains(text, markup) ||
			!strings.Contains(text, "[U+202E]gnp.exe") || slices.Contains([]rune(text), '\u202e') {
			t.Errorf("%s shows %.3000q, want the markup as text and the override spelt out", name, text)
		}
		b.inspect(t, "hostile-"+name)
	}
	for _, p := range []struct{ name, target string }{
		{"search", "search?text=" + url.QueryEscape(markup)},
		{"timeline", of("timeline", box)},
		{"access", of("access", box)},
		{"manage", of("manage", box)},
		{"replay", of("replay", box) + "&conversation=" + url.QueryEscape(markup)},
	} {
		b.open(t, p.target)
		wantHarmless(p.name)
	}
	b.do(t, chromedp.Focus(chromedp.ID("slider")), chromedp.KeyEvent(kb.ArrowLeft))
	b.awaitText(t, "As it was")
	wantHarmless("slider")
}
