package shclient

import (
	"bytes"
	"encoding/json"
	"time"
	"unicode/utf8"

	"pghss/server/diameter"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

// record is the JSON form of an answer or a notification. Scripts rely on its names, which docs/client.md lists.
type record struct {
	Type         string    `json:"type"`
	ResultCode   uint32    `json:"result_code,omitempty"`
	Result       string    `json:"result,omitempty"`
	ErrorMessage string    `json:"error_message,omitempty"`
	FailedAVPs   []string  `json:"failed_avps,omitempty"`
	FailedData   *failedID `json:"repository_data_id,omitempty"`
	Reference    string    `json:"data_reference,omitempty"`
	User
	Expiry         time.Time  `json:"expiry,omitzero"`
	RepositoryData []instance `json:"repository_data,omitempty"`
	ShData         string     `json:"sh_data,omitempty"`
	ShDataBase64   []byte     `json:"sh_data_base64,omitempty"`
	ShDataError    string     `json:"sh_data_error,omitempty"`
}

type failedID struct {
	ServiceIndication string `json:"service_indication"`
	SequenceNumber    uint32 `json:"sequence_number"`
}

type instance struct {
	ServiceIndication string            `json:"service_indication"`
	SequenceNumber    int               `json:"sequence_number"`
	ServiceData       *string           `json:"service_data"` // null when absent or deleted
	Namespaces        map[string]string `json:"namespaces,omitempty"`
}

var answerTypes = map[uint32]string{
	shproto.CommandUserData:               "UDA",
	shproto.CommandProfileUpdate:          "PUA",
	shproto.CommandSubscribeNotifications: "SNA",
}

func answerRecord(a *Answer) record {
	r := contentRecord(answerTypes[a.Request.Command], a.Content)
	r.ResultCode, r.Result, r.Expiry = a.Result.Code, shproto.ResultName(a.Result), a.Expiry
	r.ErrorMessage = a.AVPs.String(diameter.ErrorMessage)
	for _, failed := range a.AVPs.All(diameter.FailedAVP) {
		r.FailedAVPs = append(r.FailedAVPs, describeAll(diameter.GroupOf(failed))...)
	}
	if id := a.AVPs.Group(shproto.RepositoryDataID); id != nil {
		number, _ := id.Uint32(shproto.SequenceNumber)
		r.FailedData = &failedID{id.String(shproto.ServiceIndication), number}
	}
	if reference, ok := a.AVPs.Uint32(shproto.DataReference); ok {
		r.Reference = shdata.Reference(reference).String()
	}
	// A PUA has no data of its own, and a script wants to know the sequence numbers that it has just written.
	if a.Request.Command == shproto.CommandProfileUpdate && a.Result.IsSuccess() {
		r.RepositoryData = contentRecord("", Content{UserData: a.Request.AVPs.Bytes(shproto.UserData)}).RepositoryData
	}
	return r
}

func contentRecord(messageType string, c Content) record {
	r := record{Type: messageType, User: c.User}
	if utf8.Valid(c.UserData) {
		r.ShData = string(c.UserData)
	} else {
		r.ShDataBase64 = c.UserData
	}
	doc, err := c.Document()
	if err != nil {
		r.ShDataError = err.Error()
		return r
	}
	for _, data := range doc.RepositoryData {
		item := instance{ServiceIndication: data.ServiceIndication, SequenceNumber: data.SequenceNumber}
		if data.ServiceData != nil {
			item.ServiceData, item.Namespaces = &data.ServiceData.XML, data.ServiceData.Namespaces
		}
		r.RepositoryData = append(r.RepositoryData, item)
	}
	return r
}

// line returns the record as one line of JSON.
func (r record) line() (string, error) {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(r)
	return escapeJSON(line.Bytes()), err
}
