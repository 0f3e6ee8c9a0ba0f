// Package demo stores a made-up incident through the real commands. No person, unit or place in it exists.
package demo

import (
	"bytes"
	"context"
	"fmt"
	"mime"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/mcdata"
)

// The made-up users and their group.
const (
	Commander = "sip:incident-command@fire.example"
	engine    = "sip:engine-4@fire.example"
	signaller = "sip:signaller@rail.example"
	group     = "sip:depot-fire@fire.example"
)

var members = []string{Commander, engine, signaller}

type message struct {
	from, to  string
	text      string
	emergency bool
	photo     string // a file name
}

var incident = []message{
	{from: Commander, to: group, text: "Made-up incident: smoke reported at the goods depot, shed 2. Engine 4 respond."},
	{from: engine, to: group, text: "Engine 4 on scene. Smoke from the roof, overhead line still live."},
	{from: Commander, to: signaller, text: "Request isolation of the overhead line, sidings 1 to 3."},
	{from: signaller, to: Commander, text: "Sidings 1 to 3 isolated and earthed. Main line at caution."},
	{from: engine, to: group, text: "Gas cylinders in shed 2. Withdrawing to 200 m.", emergency: true},
	{from: engine, to: group, text: "View of shed 2 from gate 4.", photo: "shed-2.png"},
	{from: Commander, to: group, text: "Gate 4 is closed. Cooling from the north side."},
}

// Seed stores the incident in the box of everyone who took part, unless it is there already.
func Seed(ctx context.Context, service *commands.Service) error {
	for _, member := range members {
		box, err := domain.ParseMCDataID(member)
		if err != nil {
			return err
		}
		server := commands.Target{Box: box, Actor: domain.Actor{ID: "sip:mcdata-server@fire.example", Role: "server", Client: "demo"}}
		created, err := service.CreateBox(ctx, server)
		if err == nil && created {
			err = seedBox(ctx, service, server)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", member, err)
		}
	}
	return nil
}

func seedBox(ctx context.Context, service *commands.Service, server commands.Target) error {
	owner := server.Box.String()
	var stored []domain.ObjectID
	for i, m := range incident {
		if m.to != group && m.to != owner && m.from != owner {
			continue
		}
		id, err := deposit(ctx, service, server, i)
		if err != nil {
			return err
		}
		stored = append(stored, id)
	}

	// The user has read all but the last two, and filed the first.
	user := commands.Target{Box: server.Box, Actor: domain.Actor{ID: owner, Role: "user", Client: "demo"}}
	if _, err := service.Flag(ctx, user, stored[:len(stored)-2], domain.AddFlags(domain.Flags{domain.Seen})); err != nil {
		return err
	}
	name, err := domain.ParseFolderName("Depot fire")
	if err != nil {
		return err
	}
	folder, err := service.CreateFolder(ctx, user, domain.FolderByPath(nil), domain.Naming{Name: name}, nil)
	if err != nil {
		return err
	}
	_, err = service.Move(ctx, user, stored[:1], domain.FolderByID(folder.ID))
	return err
}

func deposit(ctx context.Context, service *commands.Service, server commands.Target, i int) (domain.ObjectID, error) {
	m := incident[i]
	upload := service.NewUpload()
	defer upload.Close()
	payload := domain.Payload{Parts: []domain.Part{{ContentType: "text/plain; charset=utf-8", Body: domain.InlineBody([]byte(m.text))}}}
	if m.photo != "" {
		body, err := upload.Add(ctx, bytes.NewReader(photo()))
		if err != nil {
			return 0, err
		}
		disposition := mime.FormatMediaType("attachment", map[string]string{"filename": m.photo})
		payload = framed(payload.Parts[0], domain.Part{ContentType: "image/png", FileName: m.photo, Disposition: disposition, Body: body})
	}
	result, err := service.Deposit(ctx, server, upload, commands.Deposit{
		Content: domain.Content{Attributes: attributes(server.Box.String(), i), Payload: payload},
	})
	return result.ID, err
}

func attributes(owner string, i int) domain.Attributes {
	m := incident[i]
	direction, conversation := "In", "private"
	if m.from == owner {
		direction = "Out"
	}
	sent := time.Now().Truncate(time.Minute).Add(time.Duration(i-len(incident)) * 3 * time.Minute)
	list := domain.Attributes{}.With(mcdata.AttrFrom, m.from).With(mcdata.AttrTo, m.to).With("Direction", direction).
		With(mcdata.AttrDate, sent.UTC().Format(time.RFC3339)).With("TextContent", m.text)
	if m.to == group {
		list, conversation = list.With(mcdata.AttrGroupID, group), group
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
