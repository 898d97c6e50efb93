using System.Text.RegularExpressions;

namespace Pagetide.Bench.Logs;

/// <summary>The step times that an application wrote to its log.</summary>
/// <param name="Application"><see cref="Wrf"/> or <see cref="Lammps"/>.</param>
/// <param name="Series">One for each WRF domain or LAMMPS run.</param>
/// <param name="Main">The series that represents the job: the outermost domain, or the longest run.</param>
/// <param name="Notes">What a reader of the figures should know, such as lines that could not be used.</param>
internal sealed partial record StepLog(
    string Application, IReadOnlyList<LoggedSeries> Series, LoggedSeries Main, IReadOnlyList<string> Notes)
{
    public const string Wrf = "WRF";
    public const string Lammps = "LAMMPS";

    /// <summary>A two-day forecast on three domains logs about 4 MB.</summary>
    public const long MaxBytes = 1L << 30;

    [GeneratedRegex(@"\e\[[0-9;]*m")]
    private static partial Regex ColourCode { get; }

    /// <summary>Reads a WRF or LAMMPS log. Null when the file holds no step times.</summary>
    /// <exception cref="InvalidDataException">The file is over a limit.</exception>
    public static StepLog? Read(string path)
    {
        using var text = InputText.Open(path, MaxBytes);
        return Read(text);
    }

    /// <summary>Both parsers see each line, so that a pipe is read once and a log needs no banner.</summary>
    public static StepLog? Read(InputText text)
    {
        var wrf = new WrfParser();
        var lammps = new LammpsParser();
        while (text.TryReadLine(out var line))
        {
            // Output saved from a terminal holds colour codes, and a crash on a network file system leaves zero bytes.
            line = line.Contains('\e') ? ColourCode.Replace(line.ToString(), "") : line;
            line = line.Trim('\0').Trim();
            if (!line.IsEmpty && !wrf.Add(line))
            {
                lammps.Add(line, text.LineWasWhole);
            }
        }

        return wrf.Finish() ?? lammps.Finish();
    }
}
