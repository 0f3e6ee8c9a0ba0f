package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
)

// imapBox is a mailbox in Dovecot.
type imapBox struct {
	wire
	selected bool
}

func (d *dovecot) open(ctx context.Context, user string) (mailbox, error) {
	w, err := dial(ctx, d.address)
	if err != nil {
		return nil, err
	}
	b := &imapBox{wire: w}
	return b, b.command("LOGIN %s %s", user, d.password)
}

// inInbox is command with INBOX selected. That is put off, since Dovecot appends faster without it.
func (b *imapBox) inInbox(format string, args ...any) error {
	if !b.selected {
		if err := b.command("SELECT INBOX"); err != nil {
			return err
		}
		b.selected = true
	}
	return b.command(format, args...)
}

// command leaves all that the server says in response, and wants OK.
func (b *imapBox) command(format string, args ...any) error {
	b.request = append(fmt.Appendf(append(b.request[:0], "a "...), format, args...), "\r\n"...)
	if _, err := b.conn.Write(b.request); err != nil {
		return err
	}
	for b.response = b.response[:0]; ; {
		line, err := b.in.ReadSlice('\n')
		if err != nil {
			return fmt.Errorf("%.40q: %w", b.request, err)
		}
		b.response = append(b.response, line...)
		if outcome, tagged := bytes.CutPrefix(line, []byte("a ")); tagged {
			if !bytes.HasPrefix(outcome, []byte("OK")) {
				return b.wrongAnswer("OK")
			}
			return nil
		}
		if start, literal := bytes.CutSuffix(line, []byte("}\r\n")); literal {
			size, _ := strconv.Atoi(string(start[bytes.LastIndexByte(start, '{')+1:]))
			at := len(b.response)
			b.response = slices.Grow(b.response, size)[:at+size]
			if _, err := io.ReadFull(b.in, b.response[at:]); err != nil {
				return err
			}
		}
	}
}

// after returns the digits that follow a label in the response.
func (b *imapBox) after(label string) string {
	_, rest, _ := bytes.Cut(b.response, []byte(label))
	return string(rest[:len(rest)-len(bytes.TrimLeft(rest, "0123456789"))])
}

func (b *imapBox) expect(text string) error {
	if !bytes.Contains(b.response, []byte(text)) {
		return b.wrongAnswer(text)
	}
	return nil
}

func mailOf(m message) []byte {
	var mail []byte
	for _, a := range m.attributes {
		mail = fmt.Appendf(mail, "%s: %s\r\n", a.name, a.value)
	}
	return append(append(mail, "\r\n"...), m.text...)
}

func (b *imapBox) deposit(n int) (stored, error) {
	all, err := b.depositAll(n, 1)
	if err != nil {
		return stored{}, err
	}
	return all[0], nil
}

// depositAll is one round trip, by LITERAL+ and MULTIAPPEND.
func (b *imapBox) depositAll(first, count int) ([]stored, error) {
	var literals []byte
	for i := range count {
		mail := mailOf(messageOf(first + i))
		literals = fmt.Appendf(literals, " {%d+}\r\n%s", len(mail), mail)
	}
	if err := b.command("APPEND INBOX%s", literals); err != nil {
		return nil, err
	}
	uid, err := strconv.Atoi(b.after("[APPENDUID " + b.after("[APPENDUID ") + " "))
	if err != nil {
		return nil, b.wrongAnswer("APPENDUID")
	}
	all := make([]stored, count)
	for i := range all {
		all[i] = stored{first + i, strconv.Itoa(uid + i)}
	}
	return all, nil
}

func (b *imapBox) fetch(s stored, section, want string) error {
	if err := b.inInbox("UID FETCH %s BODY.PEEK[%s]", s.id, section); err != nil {
		return err
	}
	return b.expect("}\r\n" + want + ")")
}

func (b *imapBox) retrieveText(s stored) error { return b.fetch(s, "TEXT", messageOf(s.n).text) }

func (b *imapBox) retrieveWhole(s stored) error {
	return b.fetch(s, "", string(mailOf(messageOf(s.n))))
}

// markSeen wants the new flags, which Dovecot sends only if they have changed.
func (b *imapBox) markSeen(s stored) error {
	if err := b.inInbox(`UID STORE %s +FLAGS (\Seen)`, s.id); err != nil {
		return err
	}
	if err := b.expect("(UID " + s.id + " "); err != nil {
		return err
	}
	return b.expect(`\Seen`)
}

func (b *imapBox) find(s stored) error {
	if err := b.inInbox("UID SEARCH BODY %s", rareWord(s.n)); err != nil {
		return err
	}
	return b.expect("* SEARCH " + s.id + "\r\n")
}

var seenUID = regexp.MustCompile(`FETCH \(UID (\d+) FLAGS \(\\Seen`)

// fallBehind catches up by QRESYNC (RFC 7162).
func (b *imapBox) fallBehind(changed []stored) (func() error, error) {
	for _, command := range []string{"UNSELECT", "ENABLE QRESYNC", "SELECT INBOX"} {
		if err := b.inInbox("%s", command); err != nil {
			return nil, err
		}
	}
	validity, modSeq := b.after("[UIDVALIDITY "), b.after("[HIGHESTMODSEQ ")
	for _, s := range changed {
		if err := b.markSeen(s); err != nil {
			return nil, err
		}
	}
	return func() error {
		if err := b.command("SELECT INBOX (QRESYNC (%s %s))", validity, modSeq); err != nil {
			return err
		}
		var heard []string
		for _, match := range seenUID.FindAllSubmatch(b.response, -1) {
			heard = append(heard, string(match[1]))
		}
		if !sameIDs(heard, changed) {
			return b.wrongAnswer("each changed message once")
		}
		return nil
	}, nil
}
