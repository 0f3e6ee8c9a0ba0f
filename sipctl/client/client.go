// Package client is the MCData client's side of storage control: it asks the participating
// function to store a user's communications, or to stop (TS 24.282 §21.3.2).
package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/sipctl/internal/agent"
)

const icsi = "urn:urn-7:3gpp-service.ims.icsi.mcdata"

// Config says who the client is and where it sends.
type Config struct {
	// Server is the first hop: HOST:PORT, after udp://, tcp:// or tls:// if only that is to be used.
	Server string
	TLS    *tls.Config // nil for the defaults
	// Service is the public service identity of the participating function. It defaults to one at Server.
	Service string

	Identity        string // the user's public user identity
	ClientID        string // the MCData client ID
	FunctionalAlias string // optional
	// Assert adds P-Asserted-Identity, as the SIP core would. It is for a server that trusts this machine as a peer.
	Assert bool
}

// Client sends requests for one user. It is safe for concurrent use.
type Client struct {
	config            Config
	agent             *agent.Agent
	service, identity sip.Uri
}

// New checks the settings and connects to nothing. The caller must close the Client.
func New(config Config) (*Client, error) {
	hop, err := agent.ParseHop(config.Server)
	if err != nil {
		return nil, fmt.Errorf("server %w", err)
	}
	c := &Client{config: config, service: sip.Uri{Scheme: "sip", User: "mcdata", Host: hop.Host}}
	if config.Service != "" {
		if err := parseURI("service identity", config.Service, &c.service); err != nil {
			return nil, err
		}
	}
	if err := parseURI("public user identity", config.Identity, &c.identity); err != nil {
		return nil, err
	}
	if c.agent, err = agent.New(hop, config.TLS); err != nil {
		return nil, err
	}
	return c, nil
}

func parseURI(name, text string, uri *sip.Uri) error {
	id, err := domain.ParseMCDataID(text)
	if err != nil || sip.ParseUri(id.String(), uri) != nil {
		return fmt.Errorf("the %s %q is not a URI such as sip:name@example.org", name, text)
	}
	return nil
}

// Close drops the connection.
func (c *Client) Close() error { return c.agent.Close() }

// Selection names the communications that a request is about. An All field outranks its list.
type Selection struct {
	AllPrivate bool
	Private    []string // the MCData IDs of other users
	AllGroups  bool
	Groups     []string // MCData group IDs
}

// Enable asks for communications to be stored (§21.3.2.2). The choice is durable on return.
// An error is a [*Refusal] if the server answered; after any other, the request may be sent again.
func (c *Client) Enable(ctx context.Context, s Selection) error { return c.control(ctx, s, mcdata.On) }

// Disable asks for communications not to be stored (§21.3.2.3), in the manner of [Client.Enable].
func (c *Client) Disable(ctx context.Context, s Selection) error {
	return c.control(ctx, s, mcdata.Off)
}

func (c *Client) control(ctx context.Context, s Selection, state mcdata.Switch) error {
	info := mcdata.Info{RequestType: mcdata.RequestStorageControl, ClientID: c.config.ClientID, FunctionalAlias: c.config.FunctionalAlias}
	var listed mcdata.Targets
	if s.AllPrivate {
		info.StoreAllPrivate = state
	} else if len(s.Private) > 0 {
		info.StoreSpecificPrivate, listed.Private = state, s.Private
	}
	if s.AllGroups {
		info.StoreAllGroups = state
	} else if len(s.Groups) > 0 {
		info.StoreSpecificGroups, listed.Groups = state, s.Groups
	}
	parts := []part{{mcdata.MediaInfo, info.Encode()}}
	if len(listed.Private)+len(listed.Groups) > 0 {
		list := mcdata.CommandList{Enable: listed}
		if state == mcdata.Off {
			list = mcdata.CommandList{Disable: listed}
		}
		parts = append(parts, part{mcdata.MediaCommandList, list.Encode()})
	} else if !s.AllPrivate && !s.AllGroups {
		return errors.New("the selection names no communications")
	}
	return c.send(ctx, sip.MESSAGE, parts,
		sip.NewHeader("Accept-Contact", `*;+g.3gpp.icsi-ref="`+strings.ReplaceAll(icsi, ":", "%3A")+`";require;explicit`))
}

// Authorise binds the public user identity to the user of an access token, until the token ends (§7.2).
// It is for a client that has not been authorised in another way, and publishes no service settings.
func (c *Client) Authorise(ctx context.Context, token string) error {
	info := mcdata.Info{AccessToken: token, ClientID: c.config.ClientID}
	return c.send(ctx, sip.PUBLISH, []part{{mcdata.MediaInfo, info.Encode()}},
		sip.NewHeader("Event", "poc-settings"), sip.NewHeader("Expires", "4294967295"))
}

func (c *Client) send(ctx context.Context, method sip.RequestMethod, parts []part, headers ...sip.Header) error {
	request := sip.NewRequest(method, c.service)
	identity := "<" + c.identity.String() + ">"
	contentType, body := join(parts)
	headers = append(headers,
		&sip.FromHeader{Address: c.identity, Params: sip.HeaderParams{{K: "tag", V: rand.Text()}}},
		new(sip.CallIDHeader(rand.Text())),
		sip.NewHeader("P-Preferred-Service", icsi),
		sip.NewHeader("P-Preferred-Identity", identity),
		new(sip.ContentTypeHeader(contentType)))
	if c.config.Assert {
		headers = append(headers, sip.NewHeader("P-Asserted-Identity", identity))
	}
	request.PrependHeader(headers...)
	request.SetBody(body)
	response, err := c.agent.Send(ctx, request, "", sip.GenerateBranch())
	if err != nil || response == nil {
		return fmt.Errorf("send %s to %s: %w", method, c.config.Server, cmp.Or(err, sip.ErrTransactionTerminated))
	}
	if !response.IsSuccess() {
		return refusalOf(response)
	}
	return nil
}

type part struct {
	contentType string
	data        []byte
}

func join(parts []part) (contentType string, body []byte) {
	if len(parts) == 1 {
		return parts[0].contentType, parts[0].data
	}
	boundary := rand.Text()
	var joined bytes.Buffer
	for _, p := range parts {
		fmt.Fprintf(&joined, "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n", boundary, p.contentType, p.data)
	}
	return "multipart/mixed;boundary=" + boundary, fmt.Appendf(joined.Bytes(), "--%s--\r\n", boundary)
}

// The warning codes of TS 24.282 §4.9 with which these requests are refused.
const (
	WarningAuthorisationFailed = 101
	WarningUserUnknown         = 141 // authorise, and send the request again
	WarningNotAuthorised       = 234 // the user's profile does not allow it
	WarningNoTarget            = 235
)

// Refusal is a final answer other than success.
type Refusal struct {
	Status  int
	Reason  string
	Code    int    // of the warning; zero if it has none
	Warning string // its whole text
}

func (r *Refusal) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("SIP %d %s: %s", r.Status, r.Reason, r.Warning), ": ")
}

var warningText = regexp.MustCompile(`"((?:(\d{3}) )?(?:[^"\\]|\\.)*)"`)

func refusalOf(response *sip.Response) *Refusal {
	refusal := &Refusal{Status: response.StatusCode, Reason: response.Reason}
	if h := response.GetHeader("Warning"); h != nil {
		if match := warningText.FindStringSubmatch(h.Value()); match != nil {
			refusal.Warning = strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(match[1])
			refusal.Code, _ = strconv.Atoi(match[2]) // zero if there is no number
		}
	}
	return refusal
}
