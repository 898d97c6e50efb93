namespace Pagetide.Core.Streams;

/// <summary>Which directories to watch, given the files that scans happened to catch.</summary>
internal sealed class WatchedDirectories(IDirectoryWatch watch)
{
    public const int MaxDirectories = 2048;

    /// <summary>Listing a tree costs a server something, so it is spread over steps.</summary>
    private const int DirectoriesPerStep = 32;

    private const int MaxPathBytes = 1024;

    private readonly OrderedDictionary<int, string> _paths = [];
    private readonly List<string> _unlisted = [];
    private string _lastDirectory = "";

    public string? PathOf(WatchedName file) =>
        _paths.TryGetValue(file.Directory, out string? directory) ? $"{directory}/{file.Name}" : null;

    /// <summary>Two files from different directories show that the tree holding both is being walked.</summary>
    public void AddAround(string file)
    {
        string directory = file[..file.LastIndexOf('/')];
        if (directory.Length > 0 && !_paths.ContainsValue(directory))
        {
            int sharedBytes = directory.AsSpan().CommonPrefixLength(_lastDirectory);
            if (directory.AsSpan(0, sharedBytes).LastIndexOf('/') is int ancestorBytes and > 0)
            {
                _unlisted.Add(directory[..ancestorBytes]);
            }

            _unlisted.Add(_lastDirectory = directory);
        }
    }

    /// <summary>Watches a few more of the directories under those trees. The oldest watches make way.</summary>
    public void Extend(IoProcess process, FileScope scope)
    {
        List<string> names = [];
        for (int i = 0; i < DirectoriesPerStep && _unlisted is [.., string path]; i++)
        {
            _unlisted.RemoveAt(_unlisted.Count - 1);
            names.Clear();
            if (path.Length < MaxPathBytes && scope.AdmitsFile(path)
                && watch.Add(path, process, names, MaxDirectories - _unlisted.Count) is int id
                && _paths.TryAdd(id, path))
            {
                _unlisted.AddRange(names.Select(name => $"{path}/{name}"));
            }

            if (_paths.Count > MaxDirectories)
            {
                watch.Remove(_paths.GetAt(0).Key);
                _paths.RemoveAt(0);
            }
        }
    }
}
