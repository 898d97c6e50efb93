using System.Globalization;

namespace Pagetide.Linux.Processes;

/// <summary>A line of /proc/PID/maps that maps a file as data.</summary>
internal readonly record struct Mapping(string Path, long Bytes, bool IsSharedWritable)
{
    private const int MaxFiles = 64;

    /// <summary>
    /// The largest mapping of each file. A file with an executable mapping is a program, and left out.
    /// </summary>
    public static List<Mapping> ReadAll(int process, long minBytes)
    {
        Dictionary<string, Mapping> largest = [];
        HashSet<string> programs = [];
        using LineReader lines = LineReader.Open($"/proc/{process}/maps");
        while (largest.Count < MaxFiles && lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (TryParse(line, out Mapping mapping, out bool isCode))
            {
                if (isCode)
                {
                    programs.Add(mapping.Path);
                }
                else if (mapping.Bytes >= Math.Max(minBytes, largest.GetValueOrDefault(mapping.Path).Bytes))
                {
                    largest[mapping.Path] = mapping;
                }
            }
        }

        return [.. largest.Values.Where(mapping => !programs.Contains(mapping.Path))];
    }

    // 7f3a1c000000-7f3a5c000000 r--s 00000000 fe:01 393230  /data/input
    public static bool TryParse(ReadOnlySpan<byte> line, out Mapping mapping, out bool isCode)
    {
        Fields fields = new(line);
        ReadOnlySpan<byte> range = fields.Next();
        ReadOnlySpan<byte> rights = fields.Next();
        ReadOnlySpan<byte> path = fields.Skip(3).Rest;
        int dash = range.IndexOf((byte)'-');
        (mapping, isCode) = (default, rights.Contains((byte)'x'));
        if (dash <= 0 || path is not [(byte)'/', ..]
            || !long.TryParse(range[..dash], NumberStyles.HexNumber, null, out long start)
            || !long.TryParse(range[(dash + 1)..], NumberStyles.HexNumber, null, out long end))
        {
            return false;
        }

        mapping = new(RawPath.Of(path), end - start, rights is [_, (byte)'w', _, (byte)'s']);
        return true;
    }
}
