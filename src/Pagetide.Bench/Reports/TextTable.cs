namespace Pagetide.Bench.Reports;

/// <summary>A table of formatted cells. The first column names the row.</summary>
/// <param name="Legend">What the columns mean.</param>
internal sealed record TextTable(string Title, string[] Headers, IReadOnlyList<string[]> Rows, string Legend = "")
{
    private const string Unknown = "-";

    /// <summary>Whether the cells are sentences, to be aligned left and wrapped.</summary>
    public bool IsProse { get; init; }

    /// <summary>Whether there is anything beside the names.</summary>
    public bool HasContent => Headers.Length > 1 && Rows.Count > 0;

    /// <summary>A null cell is unknown, and a column with nothing known is left out.</summary>
    public static TextTable Of<T>(
        string title, IEnumerable<T> items, params (string Header, Func<T, string?> Cell)[] columns)
    {
        var rows = items.Select(item => columns.Select(column => column.Cell(item)).ToArray()).ToList();
        int[] known =
            [.. Enumerable.Range(0, columns.Length).Where(column => rows.Any(row => row[column] is not null))];
        return new(
            title,
            [.. known.Select(column => columns[column].Header)],
            [.. rows.Select(row => known.Select(column => row[column] ?? Unknown).ToArray())]);
    }
}
