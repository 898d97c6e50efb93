using System.Text.Json.Serialization;
using Pagetide.Bench.Cache;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Noise;

internal enum Access
{
    Read,
    Pread,
    Mmap,

    /// <summary>Many small files, each read once.</summary>
    Files,

    /// <summary>One file after another, each read twice.</summary>
    Twice,

    /// <summary>Each of the job's threads reads a file of its own, a part in every step.</summary>
    Job,

    /// <summary>One file, read over and over: the hot file.</summary>
    Loop,
}

/// <summary>How the reader itself avoids filling the page cache.</summary>
internal enum CacheBypass
{
    None,
    Direct,
    DropBehind,

    /// <summary>RWF_DONTCACHE: the kernel drops each page as soon as it has been copied.</summary>
    DontCache,
}

/// <summary>The I/O of one noise process.</summary>
internal sealed record NoisePlan(string Cpus, Folios Folios)
{
    /// <summary>Null for no reader.</summary>
    public Access? Access { get; init; }

    /// <summary>The file to read, or the directory of the numbered files.</summary>
    public string? ReadPath { get; init; }

    /// <summary>The size of each numbered file.</summary>
    public long FileBytes { get; init; }

    /// <summary>For <see cref="Access.Job"/>, whose reading the noise process only counts.</summary>
    public int[] JobPids { get; init; } = [];

    public long FirstFile { get; init; }
    public CacheBypass CacheBypass { get; init; }

    /// <summary>Null for no rate limit.</summary>
    public long? ReadBytesPerSecond { get; init; }

    public WritePlan? Write { get; init; }

    /// <summary>A shell command that takes the place of reader and writer.</summary>
    public string? Command { get; init; }

    public string? CommandLogPath { get; init; }
    public Bursts? Bursts { get; init; }

    /// <summary>The job's command does all the I/O.</summary>
    [JsonIgnore]
    public bool IsNone => this is { Access: null, Write: null, Command: null };

    public string Describe()
    {
        static string Pace(long? rate) => rate is { } bytes ? "at " + Units.FormatRate(bytes) : "flat out";

        string? reading = Access switch
        {
            null => null,
            Noise.Access.Files => $"read of sparse files of {Units.FormatSize(FileBytes)} each",
            Noise.Access.Twice => $"read of sparse files of {Units.FormatSize(FileBytes)}, each twice",
            Noise.Access.Job => "read of a sparse file by each of the job's threads",
            _ => $"{Access.ToString()!.ToLowerInvariant()} of {ReadPath ?? "a sparse file"}",
        };
        string written = Write?.FileBytes is { } bytes ? $"new files of {Units.FormatSize(bytes)} each" : "a new file";
        string?[] parts =
        [
            reading is null ? null : $"{reading}, {Pace(ReadBytesPerSecond)}",
            Write is null ? null : $"write of {written}, {Pace(Write.BytesPerSecond)}",
            Command is null ? $"{Folios.ToString().ToLowerInvariant()} folios" : $"the command {Command}",
            Bursts is null ? null : $"bursts of {Bursts.Seconds} s with pauses of {Bursts.PauseSeconds} s",
        ];
        return IsNone ? "none" : string.Join("; ", parts.OfType<string>());
    }
}

/// <param name="BytesPerSecond">Null for no rate limit.</param>
/// <param name="FileBytes">Null for one file.</param>
/// <param name="Directory">Where the files go.</param>
internal sealed record WritePlan(
    long? BytesPerSecond, long LimitBytes, long? FileBytes = null, string? Directory = null);

/// <summary>The counters of a noise process since its I/O started.</summary>
/// <param name="IoSeconds">Elapsed time, minus the pauses between bursts.</param>
/// <param name="RereadBytes">What it read for a second or later time.</param>
/// <param name="MissedBytes">The part of that which was no longer cached.</param>
internal sealed record NoiseCount(
    double IoSeconds = 0,
    long ReadBytes = 0,
    long WrittenBytes = 0,
    long RereadBytes = 0,
    long MissedBytes = 0,
    string? Failure = null);

[JsonSerializable(typeof(NoisePlan))]
[JsonSerializable(typeof(NoiseCount))]
internal sealed partial class NoiseJson : JsonSerializerContext;
