namespace Pagetide.Core.Streams;

/// <summary>Which directories to watch, given the files that scans happened to catch.</summary>
internal sealed class WatchedDirectories(IDirectoryWatch watch)
{
    public const int MaxDirectories = 2048;

    /// <summary>Listing a tree costs a server something, so it is spread over steps.</summary>
    private const int DirectoriesPerStep = 32;

    private const int MaxPathBytes = 1024;

    private readonly OrderedDictionary<int, FileName> _watched = [];
    private readonly List<(FileName Name, bool IsNew)> _unlisted = [];
    private FileName? _last;

    public bool HasWork => _unlisted.Count > 0;

    public bool IsEmpty => !HasWork && _watched.Count == 0;

    public FileName? NameOf(WatchedName file) =>
        _watched.TryGetValue(file.Directory, out FileName? directory) ? directory.Child(file.Name) : null;

    /// <summary>Two files from different directories show that the tree holding both is being walked.</summary>
    public void AddAround(FileName file)
    {
        if (file.Parent is not FileName directory
            || _watched.Values.Any(known => directory.Own is null ? known == directory : known.Own == directory.Own))
        {
            return;
        }

        FileName? ancestor = directory.Parent;
        while (ancestor is not null && !PathFilter.IsUnder(_last?.Seen ?? "", ancestor.Seen))
        {
            ancestor = ancestor.Parent;
        }

        _unlisted.AddRange(ancestor is null ? [(directory, false)] : [(ancestor, false), (directory, false)]);
        _last = directory;
    }

    /// <summary>A directory has been made in a watched one, as by a model that gives each step its own.</summary>
    public void AddNew(WatchedName directory)
    {
        if (_unlisted.Count < MaxDirectories && NameOf(directory) is FileName name)
        {
            _unlisted.Add((name, true));
        }
    }

    public void Forget(int directory) => _watched.Remove(directory);

    /// <summary>Watches a few more directories. The oldest watches make way.</summary>
    /// <param name="events">Gets the files that were written in a new directory before it was watched.</param>
    public void Extend(IoProcess process, Func<FileName, bool> isWanted, List<FileEvent> events)
    {
        for (int i = 0; i < DirectoriesPerStep && _unlisted is [.., (FileName name, bool isNew)]; i++)
        {
            _unlisted.RemoveAt(_unlisted.Count - 1);
            List<(string Name, bool IsDirectory)> entries = [];
            if (name.Seen.Length >= MaxPathBytes || !isWanted(name)
                || watch.Add(name, process, entries, listsFiles: isNew, MaxDirectories - _unlisted.Count) is not int id)
            {
                continue;
            }

            if (_watched.TryAdd(id, name))
            {
                _unlisted.AddRange(
                    entries.Where(entry => entry.IsDirectory).Select(entry => (name.Child(entry.Name), isNew)));
                events.AddRange(entries.Where(entry => !entry.IsDirectory)
                    .Select(entry => new FileEvent(FileEventKind.Written, new(id, entry.Name))));
            }

            _watched[id] = name;
            if (_watched.Count > MaxDirectories)
            {
                watch.Remove(_watched.GetAt(0).Key);
                _watched.RemoveAt(0);
            }
        }
    }
}
