using System.Text.Json;
using System.Text.Json.Serialization;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Arms;

[JsonConverter(typeof(JsonStringEnumConverter<UndoKind>))]
internal enum UndoKind
{
    WriteFile,
    SetAffinity,
    RemoveCgroup,
    RestoreDaemon,
}

/// <summary>How to undo one change.</summary>
internal sealed record Undo(UndoKind Kind, string Target, string Value);

/// <summary>The changes that are still to be undone, in a file that only one run can lock.</summary>
internal sealed class Journal : IDisposable
{
    private readonly string _path;
    private readonly Descriptor _lock;
    private readonly List<Undo> _entries;

    private Journal(string path, Descriptor held, List<Undo> entries) =>
        (_path, _lock, _entries) = (path, held, entries);

    public IReadOnlyList<Undo> Entries => _entries;

    /// <returns>Null if another run holds it, or this user may not.</returns>
    public static Journal? TryOpen(string path)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        var lockFile = Descriptor.Open(path + ".lock", Libc.O_RDWR | Libc.O_CREAT, mode: 0b110_000_000);
        bool isHeld = Libc.flock(lockFile.Fd, Libc.LOCK_EX | Libc.LOCK_NB) == 0;
        if (isHeld && Load(path) is { } entries)
        {
            return new(path, lockFile, entries);
        }

        lockFile.Dispose();
        return isHeld
            ? throw new BenchException($"{path} is damaged. Restore the settings in it by hand, then delete it.")
            : null;
    }

    public void Add(Undo undo)
    {
        _entries.Add(undo);
        Save();
    }

    public void Remove(Undo undo)
    {
        _entries.RemoveAt(_entries.LastIndexOf(undo));
        Save();
    }

    public void Dispose() => _lock.Dispose();

    private static List<Undo>? Load(string path)
    {
        try
        {
            var entries = File.Exists(path)
                ? JsonSerializer.Deserialize(File.ReadAllBytes(path), JournalJson.Default.ListUndo)
                : [];
            return entries?.TrueForAll(undo => undo is { Target: not null, Value: not null }) is true ? entries : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private void Save()
    {
        if (_entries.Count == 0)
        {
            File.Delete(_path);
            return;
        }

        File.WriteAllText(_path + ".new", JsonSerializer.Serialize(_entries, JournalJson.Default.ListUndo));
        File.Move(_path + ".new", _path, overwrite: true);
    }
}

[JsonSerializable(typeof(List<Undo>))]
internal sealed partial class JournalJson : JsonSerializerContext;
