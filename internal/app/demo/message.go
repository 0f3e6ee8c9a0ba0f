package demo

import (
	"bytes"
	"context"
	"mime"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

type message struct {
	from, to  string
	text      string
	emergency bool
	photo     string // a file name
}

// send stores the message for everyone who took part in it.
func (m message) send(ctx context.Context, p *play) error {
	parties := groups[m.to]
	if parties == nil {
		parties = []string{m.from, m.to}
	}
	for _, user := range parties {
		if err := in(user, m.deposit)(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

func (m message) deposit(ctx context.Context, p *play, b *box) error {
	upload := p.service.NewUpload()
	defer upload.Close()
	payload := domain.Payload{Parts: []domain.Part{{ContentType: "text/plain; charset=utf-8", Body: domain.InlineBody([]byte(m.text))}}}
	if m.photo != "" {
		body, err := upload.Add(ctx, bytes.NewReader(photo()))
		if err != nil {
			return err
		}
		disposition := mime.FormatMediaType("attachment", map[string]string{"filename": m.photo})
		payload = framed(payload.Parts[0], domain.Part{ContentType: "image/png", FileName: m.photo, Disposition: disposition, Body: body})
	}
	deposit := commands.Deposit{Content: domain.Content{Attributes: m.attributes(b.id.String(), p.now), Payload: payload}}
	if m.from == b.id.String() {
		deposit.Flags = domain.Flags{domain.Seen}
	}
	result, err := p.service.Deposit(ctx, b.byServer(), upload, deposit)
	b.stored[m] = result.ID
	return err
}

// receipt tells the sender what became of the message.
func (m message) receipt(by, kind string) action {
	return in(m.from, func(ctx context.Context, p *play, b *box) error {
		return p.service.RecordReceipts(ctx, b.byServer(), b.stored[m], []domain.Receipt{{By: by, Type: kind, Time: p.now}})
	})
}

func (m message) flag(user, name string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		flag, err := domain.ParseFlag(name)
		if err != nil {
			return err
		}
		_, err = p.service.Flag(ctx, b.byOwner(), []domain.ObjectID{b.stored[m]}, domain.AddFlags(domain.Flags{flag}))
		return err
	})
}

func (m message) delete(user string) action {
	return in(user, func(ctx context.Context, p *play, b *box) error {
		_, err := p.service.Delete(ctx, b.byOwner(), []domain.ObjectID{b.stored[m]})
		return err
	})
}

func (m message) attributes(owner string, sent time.Time) domain.Attributes {
	direction, conversation := "In", min(m.from, m.to)+" "+max(m.from, m.to)
	if m.from == owner {
		direction = "Out"
	}
	list := domain.Attributes{}.With(mcdata.AttrFrom, m.from).With(mcdata.AttrTo, m.to).With("Direction", direction).
		With(mcdata.AttrDate, sent.UTC().Format(time.RFC3339)).With("TextContent", m.text)
	if groups[m.to] != nil {
		list, conversation = list.With(mcdata.AttrGroupID, m.to), m.to
	}
	if m.emergency {
		list = list.With(mcdata.AttrEmergency, "true")
	}
	return list.With(mcdata.AttrConversationID, madeUpID(conversation)).With(mcdata.AttrMessageID, madeUpID(m.text))
}

func madeUpID(name string) string { return uuid.NewSHA1(uuid.NameSpaceURL, []byte(name)).String() }

func framed(parts ...domain.Part) domain.Payload {
	const boundary = "made-up-incident"
	for i, part := range parts {
		head := "\r\n--" + boundary + "\r\nContent-Type: " + part.ContentType + "\r\n"
		if part.Disposition != "" {
			head += "Content-Disposition: " + part.Disposition + "\r\n"
		}
		parts[i].Head = []byte(head + "\r\n")
	}
	return domain.Payload{ContentType: "multipart/mixed; boundary=" + boundary, Parts: parts, Tail: []byte("\r\n--" + boundary + "--\r\n")}
}
