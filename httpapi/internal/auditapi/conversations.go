package auditapi

import (
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

type conversationsParams struct {
	Moment
	Page
}

type threadParams struct {
	Conversation string `query:"conversation" maxLength:"1024" required:"true"`
	Moment
	OrderedPage
}

func (a *api) registerConversations(box rest.Group) {
	get(box, rest.Operation{ID: "listConversations", Path: "/conversations", Summary: "List a box's conversations, by their latest messages"}, a.listConversations)
	get(box, rest.Operation{ID: "getThread", Path: "/thread", Summary: "Read a conversation", Description: "The oldest messages come first by default."}, a.getThread)
}

func (a *api) listConversations(c *rest.Call, p *conversationsParams) (audit.ConversationPage, error) {
	at, err := p.moment()
	if err != nil {
		return audit.ConversationPage{}, err
	}
	return a.audit.Conversations(c.Context(), c.Box, at, p.paging())
}

func (a *api) getThread(c *rest.Call, p *threadParams) (audit.ObjectPage, error) {
	at, err := p.moment()
	if err != nil {
		return audit.ObjectPage{}, err
	}
	return a.audit.Thread(c.Context(), c.Box, p.Conversation, at, p.paging())
}
