using Pagetide.Core.Text;
using Spectre.Console;

namespace Pagetide.Bench.Reports;

/// <summary>Prints sentences and tables. All text is escaped here, and none is read as markup.</summary>
internal sealed class Terminal(IAnsiConsole console)
{
    private const int PipeColumns = 80;
    private const int MaxColumns = 110;
    private const int MaxTextLength = 1000;

    public static Terminal Open()
    {
        if (Console.IsOutputRedirected || Console.WindowWidth < PipeColumns / 2)
        {
            return Plain(Console.Out);
        }

        var console = AnsiConsole.Create(new());
        console.Profile.Width = Math.Min(Console.WindowWidth, MaxColumns);
        return new(console);
    }

    /// <summary>For a pipe or a batch job's log: 80 columns of ASCII.</summary>
    public static Terminal Plain(TextWriter writer)
    {
        var console = AnsiConsole.Create(new()
        {
            Out = new AnsiConsoleOutput(writer),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new() { UseDefaultEnrichers = false },
        });
        console.Profile.Width = PipeColumns;
        return new(console);
    }

    public void BlankLine() => console.WriteLine();

    public void Write(string text, Decoration decoration = Decoration.None)
    {
        console.Write(Safe(text, decoration));
        console.WriteLine();
    }

    public void Write(TextTable table)
    {
        var grid = new Grid();
        for (int column = 0; column < table.Headers.Length; column++)
        {
            // A long name wraps; a figure never does.
            bool figure = column > 0 && !table.IsProse;
            grid.AddColumn(new GridColumn { Alignment = figure ? Justify.Right : Justify.Left, NoWrap = figure });
        }

        grid.AddRow([.. table.Headers.Select(header => Safe(header, Decoration.Underline))]);
        foreach (string[] row in table.Rows)
        {
            grid.AddRow([.. row.Select(cell => Safe(cell))]);
        }

        BlankLine();
        Write(table.Title, Decoration.Bold);
        console.Write(grid);
        if (table.Legend.Length > 0)
        {
            Write(table.Legend, Decoration.Dim);
        }
    }

    private static Text Safe(string text, Decoration decoration = Decoration.None) =>
        new(SafeText.Escape(text, MaxTextLength), new Style(decoration: decoration));
}
