package audit_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

// depositMany stores n messages that have only the attributes given as pairs of name and value.
func depositMany(t testing.TB, s *storetest.Store, box string, n int, attributes ...string) []domain.ObjectID {
	var deposit commands.Deposit
	for pair := range slices.Chunk(attributes, 2) {
		deposit.Content.Attributes = deposit.Content.Attributes.With(pair[0], pair[1])
	}
	results := must(s.Commands.DepositAll(t.Context(), ownerOf(box), s.Commands.NewUpload(), slices.Repeat([]commands.Deposit{deposit}, n)))
	return each(results, func(r commands.ObjectResult) domain.ObjectID { return must(r.ID, r.Err) })
}

func TestSearchAcrossBoxes(t *testing.T) {
	s := storetest.Start(t, limitReviewer)
	server, auditor, limited := s.As(tokens.Server, mcdataServer), s.As(tokens.Auditor, inspector), s.As(tokens.Auditor, reviewer)
	server.Deposit(engine, "Straße 100% gesperrt", "From", dispatch, "To", engine, "Conversation-ID", "c-1")
	mayday := server.Deposit(ladder, "Mayday 北门已关闭", "From", engine, "To", group, "Group-ID", group, "Emergency", "true")
	server.Deposit(engine, "mayday heard", "From", ladder, "To", group, "Group-ID", group, "Conversation-ID", "c-1")
	must(s.Commands.Delete(t.Context(), ownerOf(ladder), ids(mayday)))
	const closed, called, heard = "Straße 100% gesperrt", "Mayday 北门已关闭 (deleted)", "mayday heard"
	then := ids(mayday)[0].Time().Format(time.RFC3339Nano)

	check := func(t *testing.T) {
		for query, want := range map[string][]string{
			"until=" + then:                        {closed},
			"text=MAYDAY":                          {heard, called},
			"text=mayday&order=oldest":             {called, heard},
			"text=mayday&from=" + then:             {heard, called},
			"text=mayday&box=" + ladder:            {called},
			"text=STRASSE":                         {closed},
			"text=" + url.QueryEscape("门已"):        {called},
			"text=0%25":                            {closed},
			"text=m_yday":                          nil,
			"sender=SIP:dispatch@FIRE.example":     {closed},
			"recipient=" + engine:                  {closed},
			"group=" + group:                       {heard, called},
			"group=" + group + "&sender=" + ladder: {heard},
			"conversation=c-1":                     {heard, closed},
			"emergency=true":                       {called},
			"emergency=true&text=mayday":           {called},
		} {
			equal(t, query, each(all[audit.Object](t, auditor, "/audit/v1/search?limit=1&"+query, "objects"), said), want)
		}
		equal(t, "in a scope", each(all[audit.Object](t, limited, "/audit/v1/search?text=mayday", "objects"), said), []string{heard})
		equal(t, "outside it", each(all[audit.Object](t, limited, "/audit/v1/search?box="+ladder, "objects"), said), nil)
	}
	t.Run("where matches are common", check)

	noise := slices.Concat(depositMany(t, s, engine, 1050, "Subject", "routine"), depositMany(t, s, dispatch, 30, "Subject", "routine"))
	t.Run("where matches are rare", check)

	t.Run("pages neither skip nor repeat", func(t *testing.T) {
		found := all[audit.Object](t, auditor, "/audit/v1/search?text=routine&order=oldest&limit=700", "objects")
		equal(t, "ids", each(found, func(o audit.Object) domain.ObjectID { return o.ID }), slices.Sorted(slices.Values(noise)))
	})

	t.Run("the query shows under each box whose content was returned", func(t *testing.T) {
		other := s.As(tokens.Auditor, "sip:coroner@fire.example")
		get[audit.ObjectPage](t, other, "/audit/v1/search?text=mayday")
		for box, want := range map[string][]string{engine: {"mayday"}, ladder: {"mayday"}, dispatch: nil} {
			entries := all[audit.Access](t, auditor, boxPath(box)+"/access?actor=sip:coroner@fire.example", "entries")
			equal(t, box, each(entries, func(a audit.Access) string { return a.Query["text"] }), want)
		}
		whole := all[audit.Access](t, auditor, "/audit/v1/access?actor=sip:coroner@fire.example", "entries")
		equal(t, "the whole log", each(whole, func(a audit.Access) accesslog.Outcome { return a.Outcome }), []accesslog.Outcome{accesslog.Disclosed, accesslog.Allowed})
		if body := limited.Do(http.MethodGet, boxPath(engine)+"/access?actor=sip:coroner@fire.example", "").Want(http.StatusOK).Body; strings.Contains(string(body), ladder) {
			t.Errorf("got %s, want no word of a box outside the scope", body)
		}
	})
}
