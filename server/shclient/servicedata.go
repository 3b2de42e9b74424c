package shclient

import (
	"errors"
	"fmt"
	"html"
	"maps"
	"slices"
	"strings"

	"pghss/server/shdata"
)

// wrapper stands in for the ServiceData element in a file, to declare the namespaces that the data inherits. Its name
// is not ServiceData, because some application servers' own data starts with that.
const wrapper = "pghss-service-data"

// ServiceDataFile returns the contents of a file from which ReadServiceData gets data back exactly. That is the data
// itself, unless it inherits namespaces or would be misread: then it is wrapped in one element.
func ServiceDataFile(data shdata.ServiceData) []byte {
	if len(data.Namespaces) == 0 {
		if back, err := ReadServiceData([]byte(data.XML)); err == nil && back.XML == data.XML {
			return []byte(data.XML)
		}
	}
	file := []byte("<" + wrapper)
	for _, prefix := range slices.Sorted(maps.Keys(data.Namespaces)) {
		file = fmt.Appendf(file, ` %s="%s"`, shdata.DeclarationName(prefix), html.EscapeString(data.Namespaces[prefix]))
	}
	return fmt.Appendf(file, ">%s</%s>", data.XML, wrapper)
}

// ReadServiceData turns the contents of a file into checked service data.
func ReadServiceData(contents []byte) (*shdata.ServiceData, error) {
	text, err := shdata.ServiceDataFromFile(contents)
	if err != nil {
		return nil, err
	}
	inner, wrapped := strings.CutPrefix(strings.TrimSpace(text), "<"+wrapper)
	if !wrapped || strings.IndexAny(inner, "> \t\r\n") != 0 {
		return &shdata.ServiceData{XML: text}, nil
	}
	if inner, wrapped = strings.CutSuffix(inner, "</"+wrapper+">"); !wrapped {
		return nil, errors.New("the data must end with </" + wrapper + ">")
	}
	// The Sh-Data parser knows how to tell an element's content from its declarations.
	doc, err := shdata.Parse([]byte("<Sh-Data><RepositoryData><ServiceIndication>-</ServiceIndication>"+
		"<SequenceNumber>0</SequenceNumber><ServiceData"+inner+"</ServiceData></RepositoryData></Sh-Data>"), shdata.MaxDepth)
	if err != nil {
		return nil, fmt.Errorf("inside <%s>: %w", wrapper, err)
	}
	return doc.RepositoryData[0].ServiceData, nil
}
