using System.CommandLine;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Noise;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;
using static Pagetide.Bench.Running.OptionKinds;

namespace Pagetide.Bench.Running;

/// <summary>The options of <c>run</c> that describe the I/O.</summary>
internal sealed class NoiseOptions
{
    private readonly Option<string> _kind = Choice(
        "--noise", ["read", "write", "both", "none"],
        "The built-in I/O. Default: read; none for a command under --limit.");
    private readonly Option<string> _access = Choice(
        "--read-with", ["read", "pread", "mmap", "files", "twice", "job"],
        "How to read. 'files' reads many small files; 'twice' reads each file twice, and counts cache hits; " +
        "with 'job', the job reads in every step.");

    private readonly Option<string> _folios =
        Choice("--folios", ["small", "large"], "One page, or the kernel's choice. Default: small.");
    private readonly Option<string> _file =
        Text("--file", "FILE", "Read this file, over and over, instead of a sparse one.");
    private readonly Option<long?> _fileSize =
        Size("--file-size", "Of each file. Default: 1M for 'files', 2G for 'twice'.");
    private readonly Option<long?> _readRate = Rate("--read-rate", "Bytes a second. Default: max, or 1G for 'job'.");
    private readonly Option<long?> _writeRate = Rate("--write-rate", "Bytes a second. Default: 500M.");
    private readonly Option<long?> _writeLimit = Size("--write-limit", "The most that a round writes. Default: 8G.");
    private readonly Option<long?> _writeFileSize =
        Size("--write-file-size", "Close the output at this size and start another, as a model does each step.");
    private readonly Option<double?> _burst = Time("--burst", 0.01, 3600, "Do the I/O in bursts of this length.");
    private readonly Option<double?> _pause =
        Time("--pause", 0.01, 3600, "Between bursts. Default: as long as a burst.");
    private readonly Option<string> _command = Text(
        "--noise-command", "COMMAND",
        $"A shell command as the noise. ${ShellNoise.FileVariable} is a fresh, huge sparse file.");

    public Option[] All =>
    [
        _kind, _access, _folios, _file, _fileSize, _readRate, _writeRate, _writeLimit, _writeFileSize, _burst, _pause,
        _command,
    ];

    /// <param name="isLimited">The job is under a limit, where it is its own I/O that matters.</param>
    public NoisePlan Read(ParseResult parsed, CpuSet cpus, bool isLimited, bool hasCommand)
    {
        bool HasNone(params Option[] options) => options.All(option => parsed.GetResult(option) is null);

        if (parsed.GetValue(_kind) == "none" || (isLimited && hasCommand && HasNone(All)))
        {
            parsed.RejectUnused("with --noise none", [.. All.Except([_kind])]);
            return new(cpus.ToString(), Folios.Large);
        }

        if (parsed.GetValue(_command) is { } command)
        {
            parsed.RejectUnused("with --noise-command", [.. All.Except([_command])]);
            return new(cpus.ToString(), Folios.Large) { Command = command };
        }

        string kind = parsed.GetValue(_kind) ?? "read";
        bool jobReads = isLimited && !hasCommand && HasNone(_kind, _file, _burst)
            && parsed.GetValue(_readRate) != 0;
        Access? access = kind == "write"
            ? null
            : Enum.Parse<Access>(parsed.GetValue(_access) ?? (jobReads ? "job" : "read"), ignoreCase: true);
        bool isNumbered = access is Access.Files or Access.Twice;
        double? burst = parsed.GetValue(_burst);
        parsed.RejectUnused("without a reader", access is null ? [_access, _file, _readRate] : []);
        parsed.RejectUnused(
            "without --noise write or both", kind == "read" ? [_writeRate, _writeLimit, _writeFileSize] : []);
        parsed.RejectUnused(
            $"{(isNumbered ? "with" : "without")} --read-with files or twice", isNumbered ? _file : _fileSize);
        parsed.RejectUnused("with --read-with job", access is Access.Job ? [_file, _burst] : []);
        parsed.RejectUnused("without --burst", burst is null ? [_pause] : []);

        return new(cpus.ToString(), parsed.GetValue(_folios) == "large" ? Folios.Large : Folios.Small)
        {
            Access = access,
            ReadPath = parsed.GetValue(_file) is { } file ? RequireData(file) : null,
            FileBytes = parsed.GetValue(_fileSize) ?? (access is Access.Twice ? 2 * Units.GiB : Units.MiB),
            ReadBytesPerSecond = Paced(parsed.GetValue(_readRate) ?? (access is Access.Job ? Units.GiB : 0)),
            Write = kind == "read"
                ? null
                : new(
                    Paced(parsed.GetValue(_writeRate) ?? 500 * Units.MiB),
                    parsed.GetValue(_writeLimit) ?? 8 * Units.GiB,
                    parsed.GetValue(_writeFileSize)),
            Bursts = burst is { } seconds ? new(seconds, parsed.GetValue(_pause) ?? seconds) : null,
        };
    }

    private static long? Paced(long rate) => rate == 0 ? null : rate;

    private static string RequireData(string path)
    {
        var file = new FileInfo(path);
        var target = file.Exists ? file.ResolveLinkTarget(returnFinalTarget: true) ?? file : null;
        return target is FileInfo { Exists: true, Length: > 0 } real
            ? real.FullName
            : throw BenchException.Usage(
                $"--file {path} is not a file with data in it. Name one that is larger than the cache.");
    }
}
