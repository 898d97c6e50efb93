using Pagetide.Bench.Results;
using Spectre.Console;

namespace Pagetide.Bench.Reports;

/// <summary>A report in the terminal. The verdict comes last, where it stays on the screen.</summary>
internal static class TerminalReport
{
    public static void Print(BenchResult result) => Print([ResultSection.Of(result, "result.json")], Terminal.Open());

    public static void Print(IReadOnlyList<Section> sections, Terminal terminal)
    {
        foreach (var section in sections)
        {
            terminal.BlankLine();
            terminal.Write(section.Title, Decoration.Bold);
            foreach (var table in section.Tables)
            {
                terminal.Write(table);
            }

            terminal.BlankLine();
            foreach (string warning in section.Warnings)
            {
                terminal.Write($"Note: {warning}");
            }

            if (section.Warnings.Count > 0)
            {
                terminal.BlankLine();
            }

            foreach (string finding in section.Findings)
            {
                terminal.Write(finding);
            }

            terminal.BlankLine();
            terminal.Write(section.Verdict, Decoration.Bold);
            if (section.Advice is { } advice)
            {
                terminal.Write(advice);
            }
        }
    }
}
