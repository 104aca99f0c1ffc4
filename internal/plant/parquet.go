package plant

import (
	"errors"
	"os"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

// WriteParquet writes the log as columns of doubles.
func (l *Log) WriteParquet(path string) error {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	var fields schema.FieldList
	for _, name := range l.Names {
		fields = append(fields, schema.NewFloat64Node(name, parquet.Repetitions.Required, -1))
	}
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1))
	properties := parquet.NewWriterProperties(parquet.WithDictionaryDefault(false), parquet.WithCompression(compress.Codecs.Snappy))
	writer := file.NewParquetWriter(out, root, file.WithWriterProps(properties))
	err = l.writeRowGroup(writer)
	return errors.Join(err, writer.Close()) // which closes the file
}

func (l *Log) writeRowGroup(writer *file.Writer) error {
	group, err := writer.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for _, values := range l.Columns {
		column, err := group.NextColumn()
		if err != nil {
			return err
		}
		if _, err := column.(*file.Float64ColumnChunkWriter).WriteBatch(values, nil, nil); err != nil {
			return err
		}
	}
	return group.Close()
}
