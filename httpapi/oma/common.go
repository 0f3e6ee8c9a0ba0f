package oma

import (
	"strconv"
	"strings"
)

// Namespace is the XML namespace of the types that all OMA APIs share.
const Namespace = "urn:oma:xml:rest:netapi:common:1"

// Link points to a related resource.
type Link struct {
	Rel  string `json:"rel" xml:"rel,attr"`
	Href string `json:"href" xml:"href,attr" format:"uri-reference"`
}

// CallbackReference says where and how to deliver notifications.
type CallbackReference struct {
	NotifyURL          string `json:"notifyURL" minLength:"1" format:"uri-reference"`
	CallbackData       string `json:"callbackData,omitempty" doc:"Returned unchanged in every notification."`
	NotificationFormat Format `json:"notificationFormat,omitempty" enum:"XML,JSON"`
}

// RequestError is the body of every refusal. It holds exactly one of the two exceptions.
type RequestError struct {
	Links            []Link     `json:"link,omitempty"`
	ServiceException *Exception `json:"serviceException,omitempty"`
	PolicyException  *Exception `json:"policyException,omitempty"`
}

// Exception is a code from OMA's registry, with the particulars of one refusal.
type Exception struct {
	MessageID string   `json:"messageId" doc:"A code such as SVC0002 or POL1031."`
	Text      string   `json:"text" doc:"The message, in which %1, %2 and so on stand for the variables."`
	Variables []string `json:"variables,omitempty"`
}

// NewRequestError returns a policy exception for a POL code and a service exception for any other.
func NewRequestError(messageID, text string, variables ...string) *RequestError {
	exception := &Exception{MessageID: messageID, Text: text, Variables: variables}
	if strings.HasPrefix(messageID, "POL") {
		return &RequestError{PolicyException: exception}
	}
	return &RequestError{ServiceException: exception}
}

// Root implements [Document].
func (RequestError) Root() Root {
	return Root{Name: "requestError", Prefix: "common", Namespace: Namespace}
}

// Exception returns whichever exception is present, or the zero value.
func (e RequestError) Exception() Exception {
	switch {
	case e.ServiceException != nil:
		return *e.ServiceException
	case e.PolicyException != nil:
		return *e.PolicyException
	}
	return Exception{}
}

// String returns the code and the text with its variables filled in.
func (e Exception) String() string {
	var pairs []string
	for i := len(e.Variables); i > 0; i-- { // downwards, so that %10 is tried before %1
		pairs = append(pairs, "%"+strconv.Itoa(i), e.Variables[i-1])
	}
	return e.MessageID + ": " + strings.NewReplacer(pairs...).Replace(e.Text)
}
