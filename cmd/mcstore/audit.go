package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
)

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Replay boxes, search across them, and see who looked",
		Long: `Read history as an auditor, deleted messages included. Each use is in the access log.

A TIME is RFC 3339, a local date, or an age such as 2h. A MOMENT is a TIME or a revision.` + whoYouAre,
		Example: `  export MCSTORE_AS=sip:inspector@fire.example
  mcstore audit search --emergency --since 2h
  mcstore audit state sip:engine-4@fire.example --at 2026-03-01T14:30:00Z`,
		GroupID: operateGroup,
	}
	cmd.AddCommand(newAuditBoxesCommand(), newAuditTimelineCommand(), newAuditStateCommand(), newAuditDifferenceCommand(),
		newAuditConversationsCommand(), newAuditThreadCommand(), newAuditPayloadCommand(), newAuditSearchCommand(), newAuditAccessCommand())
	cmd.AddCommand(newEvidenceCommands()...)
	return cmd
}

// An auditRequest is one command under audit. Its flags fill in a query.
type auditRequest struct {
	*output
	query url.Values
	limit int
	store *client.Client
}

func newAuditRequest(cmd *cobra.Command) *auditRequest {
	return &auditRequest{output: &output{cmd: cmd}, query: url.Values{}}
}

// text adds a flag whose value is the parameter of the same name.
func (r *auditRequest) text(name, usage string) {
	r.cmd.Flags().Func(name, usage, func(value string) error {
		r.query.Add(name, value)
		return nil
	})
}

// texts is text for a parameter that takes several values.
func (r *auditRequest) texts(name, usage string) {
	r.text(name, usage)
	r.cmd.Flags().Lookup(name).Annotations = map[string][]string{repeatableAnnotation: nil}
}

// toggle adds a flag that gives a parameter a fixed value.
func (r *auditRequest) toggle(name, parameter, value, usage string) {
	r.cmd.Flags().BoolFunc(name, usage, func(text string) error {
		on, err := strconv.ParseBool(text)
		if r.query.Del(parameter); on {
			r.query.Set(parameter, value)
		}
		return err
	})
}

// moment adds a flag for a time or, if its usage calls it a MOMENT, also a revision.
func (r *auditRequest) moment(name, parameter, usage string) {
	r.cmd.Flags().Func(name, usage, func(text string) error {
		if _, err := strconv.ParseUint(text, 10, 63); err != nil || !strings.Contains(usage, "MOMENT") {
			at, ok := parseMoment(text)
			if !ok {
				return errors.New("write a time as 2026-03-01T14:00:00Z, 2026-03-01 or 90m")
			}
			text = at.UTC().Format(time.RFC3339Nano)
		}
		r.query.Set(parameter, text)
		return nil
	})
}

func (r *auditRequest) at() {
	r.moment("at", "at", "as it was at this `MOMENT`: a revision, an RFC 3339 time, a local date or an age (default now)")
}

func (r *auditRequest) period() {
	r.moment("since", "from", "only at or after this `TIME`: RFC 3339, a local date, or an age such as 2h")
	r.moment("before", "until", "only before this `TIME`")
}

// runs completes the command. Call it after adding the command's own flags.
func (r *auditRequest) runs(run func(ctx context.Context, args []string) error) *cobra.Command {
	conn := connectionFlags(r.cmd.Flags(), tokens.Auditor)
	r.cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if r.store, err = conn.open(); err != nil {
			return err
		}
		if err = run(cmd.Context(), args); errors.Is(err, client.ErrForbidden) {
			return err
		}
		return conn.explain(err)
	}
	return r.cmd
}

// lists is runs for a command that prints a table.
func (r *auditRequest) lists(run func(ctx context.Context, args []string) error) *cobra.Command {
	optionalLimitFlag(r.cmd.Flags(), &r.limit, "limit", countUnit, fmt.Sprintf("most rows to list (default %d on a terminal, and otherwise all)", screenful))
	r.output = outputFlags(r.cmd)
	return r.runs(run)
}

func auditedBox(box string) string { return "/boxes/" + url.PathEscape(box) }

func (r *auditRequest) get(ctx context.Context, path string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "/audit/v1"+path+"?"+r.query.Encode(), nil)
	if err != nil {
		return nil, err
	}
	return r.store.Do(request)
}

// An auditRow is an item for --json, and its cells for people.
type auditRow struct {
	item  any
	cells []string
}

func auditRows[T any](items []T, cells func(T) []string) []auditRow {
	rows := make([]auditRow, len(items))
	for i, item := range items {
		rows[i] = auditRow{item, cells(item)}
	}
	return rows
}

// listAudit prints the pages of a listing, each of which gives its rows and its cursor.
func listAudit[Page any](ctx context.Context, r *auditRequest, path, headings string, read func(Page) ([]auditRow, string)) error {
	forPerson := isTerminal(r.cmd.OutOrStdout()) && !r.json
	if r.limit == 0 && forPerson {
		r.limit = screenful
	}
	r.query.Set("limit", strconv.Itoa(largestPage))
	if r.limit > 0 {
		r.query.Set("limit", strconv.Itoa(min(r.limit, largestPage)))
	}
	t, listed, more := r.table(strings.Fields(headings)...), 0, true
	for more && (r.limit == 0 || listed < r.limit) {
		var page Page
		if err := r.decode(ctx, path, &page); err != nil {
			return errors.Join(err, t.flush())
		}
		rows, cursor := read(page)
		r.query.Set("cursor", cursor)
		if more = cursor != ""; r.limit > 0 && listed+len(rows) > r.limit {
			rows, more = rows[:r.limit-listed], true
		}
		for _, row := range rows {
			if err := t.row(row.item, row.cells...); err != nil {
				return err
			}
		}
		listed += len(rows)
	}
	err := t.flush()
	if forPerson && more {
		r.cmd.PrintErrln("There are more; raise --limit to see them.")
	} else if forPerson && listed == 0 {
		r.cmd.PrintErrln("Nothing found.")
	}
	return err
}

func (r *auditRequest) decode(ctx context.Context, path string, into any) error {
	response, err := r.get(ctx, path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return readAnswer(response, into)
}

// auditTime has its zone, as it may be quoted in evidence or given to --at.
func auditTime(t time.Time) string { return t.Local().Format(time.RFC3339) }
